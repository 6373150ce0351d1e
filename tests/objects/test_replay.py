"""The user's own series, sent again under another patient."""

import copy
import shutil
from datetime import date, timedelta

import numpy as np
import pydicom
import pytest
from PIL import Image
from pydicom.dataset import Dataset

from appliance.cli.user_files import as_replay
from appliance.control.requests import StartExam
from appliance.control.script import Script
from appliance.errors import InputError
from appliance.station.planning import Choice
from tests.support.bench import PATIENT, UNSCHEDULED
from tests.support.programs import run, validation_errors
from tests.support.servers import only_syntax_profile, storescp

SECRETS = ("Zebedee", "Quaint", "PID-4711", "ACC-0815", "St Elsewhere", "Housedoc", "1.2.3.999")


@pytest.fixture
def generic(bench):
    bench.site["station"]["device"] = "generic"
    return bench


@pytest.fixture
def series(tmp_path, real_files):
    """Two CT series, filed out of order, with the patient's name wherever people put it."""
    base = pydicom.dcmread(real_files / "693_UNCR.dcm")
    base.SpecificCharacterSet, base.PatientName = "ISO_IR 100", "Quaint^Zebedee"
    base.PatientID, base.AccessionNumber, base.PatientBirthDate = "PID-4711", "ACC-0815", "19410203"
    base.InstitutionName, base.ReferringPhysicianName = "St Elsewhere", "Housedoc"
    base.StudyInstanceUID, base.FrameOfReferenceUID = "1.2.3.999.1", "1.2.3.999.2"
    base.StudyDate, base.ContentDate = "20010101", "20010102"
    base.ImageComments, base.ConvolutionKernel = "Mr Quaint moved", "for pid-4711"
    base.private_block(0x0029, "ACME", create=True).add_new(1, "LO", "Zebedee")
    base.add_new(0x6000_4000, "LT", "Zebedee")
    (tmp_path / "ct").mkdir()
    for name, (number, instance) in zip("abcd", [(7, 2), (3, 1), (7, 1), (3, 2)], strict=True):
        image, source = copy.deepcopy(base), Dataset()
        image.SeriesNumber, image.InstanceNumber = number, instance
        image.SeriesDescription = f"Schädel {number} Quaint"
        image.SeriesInstanceUID = f"1.2.3.999.3.{number}"
        image.SOPInstanceUID = f"1.2.3.999.4.{number}.{instance}"
        source.ReferencedSOPClassUID = image.SOPClassUID
        source.ReferencedSOPInstanceUID = "1.2.3.999.4.3.1"
        image.ReferencedImageSequence = [source]
        image.save_as(tmp_path / "ct" / name)
    return tmp_path / "ct"


def replayed(bench, path):
    with bench.station() as station:
        exam = station.console.start(Choice(patient=PATIENT))
        with path.open("rb") as file:
            station.console.replay(file, 0)
        station.console.end()
        assert bench.finish(station, exam)["done"]


def test_series_arrive_under_the_order_with_nothing_of_the_old_patient(generic, series):
    assert generic.cli("exam", "--accession", "A1003", "--from", series).code == 0
    images, [step] = generic.stored(), generic.hospital.mpps.steps.values()
    for file in generic.stored_files():
        held = file.read_bytes().lower()
        assert [
            word for word in (*SECRETS, "19410203", "200101") if word.lower().encode() in held
        ] == []
    assert [(one.SeriesNumber, one.InstanceNumber) for one in images] == [
        (1, 1),
        (1, 2),
        (2, 1),
        (2, 2),
    ]
    assert [one.SeriesDescription for one in images[::2]] == ["Schädel 3 X", "Schädel 7 X"]
    assert (
        len({one.SeriesInstanceUID for one in images}) == len(step["PerformedSeriesSequence"]) == 2
    )
    assert len({one.FrameOfReferenceUID for one in images}) == 1
    today, source = date.today(), pydicom.dcmread(series / "a")
    for image in images:
        assert (image.PatientName, image.AccessionNumber) == ("Müller-Lefèvre^Jörg", "A1003")
        assert (
            image.StudyInstanceUID == step["ScheduledStepAttributesSequence"][0]["StudyInstanceUID"]
        )
        assert image.ReferencedImageSequence[0].ReferencedSOPInstanceUID == images[0].SOPInstanceUID
        assert image.ContentDate == f"{today + timedelta(1):%Y%m%d}"
        for keyword in ("SOPClassUID", "PixelData", "ImagePositionPatient", "RescaleIntercept"):
            assert image.get(keyword) == source.get(keyword)
    assert step["Modality"] == images[0].Modality == "CT"


def test_identity_goes_from_wherever_it_hides(generic, series):
    image, other = pydicom.dcmread(series / "a"), Dataset()
    image.PatientName, image.PatientID, image.StudyID = "Ng^Xu", "47110815", "ST9922"
    other.PatientID = "5566778"
    image.OtherPatientIDsSequence = [other]
    image.SeriesDescription = "Lung Ng ID47110815 Xu2"
    image.ProtocolName = "19410203 ST9922 St Elsewhere 5566778 Housedoc"
    image.BodyPartExamined = "HEAD NG"
    image.RetrieveURL = "http://pacs.example/47110815"
    image.EncapsulatedDocument = b"Ng^Xu 47110815"
    image.save_as(series / "a")
    replayed(generic, series / "a")
    [image] = generic.stored()
    assert (image.SeriesDescription, image.ProtocolName) == ("Lung X IDX X2", "X X X X X")
    assert image.BodyPartExamined == "HEAD X"
    assert b"47110815" not in generic.stored_files()[0].read_bytes()


def test_an_image_that_fits_no_jpeg_and_no_film_holds_up_no_other(generic, real_files, tmp_path):
    (tmp_path / "own").mkdir()
    for name in ("SC_rgb_32bit.dcm", "SC_rgb.dcm"):
        image = pydicom.dcmread(real_files / name)
        image.InstanceNumber = 1 if "32" in name else 2
        image.SOPInstanceUID = f"1.2.3.{image.InstanceNumber}"
        image.save_as(tmp_path / "own" / name)
    generic.site["peers"]["pacs"]["transfer_syntax"] = "1.2.840.10008.1.2.4.70"
    printer = generic.hospital.all_peers()["printer"]
    generic.site["peers"]["printer"] = printer.model_dump(mode="json", exclude_none=True)
    result = generic.cli("exam", *UNSCHEDULED, "--from", tmp_path / "own", "--print", "--json")
    assert [image.BitsAllocated for image in generic.stored()] == [8]
    assert "Image 1 is not sent" in result.err and "more than 16 bits" in result.err
    assert (result.code, result.json()["outputs"][0]["films"]) == (1, 1)


def test_it_starts_over_in_new_series_also_through_the_daemon(generic, series):
    with generic.daemon():
        assert generic.cli("exam", *UNSCHEDULED, "--from", series, "--images", 5).code == 0
    images = generic.stored()
    assert [one.SeriesNumber for one in images] == [1, 1, 2, 2, 3]
    assert images[4].FrameOfReferenceUID != images[0].FrameOfReferenceUID
    assert "SpecificCharacterSet" not in images[0] or images[0].SeriesDescription == "Schädel 3 X"


@pytest.mark.parametrize(
    "name",
    [
        *("693_J2KR.dcm", "MR2_UNCR.dcm", "MR2_J2KI.dcm", "MR-SIEMENS-DICOM-WithOverlays.dcm"),
        *("eCT_Supplemental.dcm", "emri_small_big_endian.dcm", "emri_small_RLE.dcm", "liver.dcm"),
        *("OBXXXX1A_expb_2frame.dcm", "color3d_jpeg_baseline.dcm", "color-pl.dcm", "JPEG-LL.dcm"),
        *("SC_rgb_32bit.dcm", "SC_ybr_full_uncompressed.dcm", "gdcm-US-ALOKA-16_big.dcm"),
    ],
)
def test_real_files_keep_their_pixels_and_gain_no_error(generic, real_files, tmp_path, name):
    replayed(generic, real_files / name)
    [image], source = generic.stored(), real_files / name
    if name == "JPEG-LL.dcm":
        run("dcmdjpeg", source, source := tmp_path / "plain")
    assert np.array_equal(image.pixel_array, pydicom.dcmread(source).pixel_array)
    assert (image.PatientName, image.PatientID) == ("Test^Tess", "T-1")
    # dciodvfy crashes on the one, and does not know the retired class of the other.
    if name not in ("SC_rgb_32bit.dcm", "color-pl.dcm"):
        assert set(validation_errors(*generic.stored_files())) <= set(validation_errors(source))


@pytest.mark.parametrize("syntax", ["1.2.840.10008.1.2.2", "1.2.840.10008.1.2.4.70"])
@pytest.mark.parametrize("name", ["693_UNCR.dcm", "color-pl.dcm", "OBXXXX1A_2frame.dcm"])
def test_signed_planar_and_palette_pixels_survive_other_syntaxes(
    generic, real_files, tmp_path, name, syntax
):
    source = pydicom.dcmread(real_files / name)
    options = only_syntax_profile(tmp_path / "scp.cfg", source.SOPClassUID, syntax)
    with storescp(tmp_path / "in", *options) as generic.site["peers"]["pacs"]:
        replayed(generic, real_files / name)
    run("dcmdjpeg", next((tmp_path / "in").iterdir()), tmp_path / "plain")
    decoded = pydicom.dcmread(tmp_path / "plain")
    assert np.array_equal(decoded.pixel_array, source.pixel_array)
    table = "RedPaletteColorLookupTableData"
    assert decoded.get(table) == source.get(table)


def test_only_pixels_are_taken_when_an_object_is_named_or_the_device_is_a_vendors(generic, series):
    assert generic.cli("exam", *UNSCHEDULED, "--from", series, "--object", "dx").code == 0
    generic.site["station"]["device"] = "cs1"
    assert generic.cli("exam", *UNSCHEDULED, "--from", series).code == 0
    assert [image.Modality for image in generic.stored()] == ["DX", "CR"]


def test_a_users_loop_keeps_its_frames_and_calibration(bench, real_files):
    bench.site["station"]["device"] = "mx1"
    source = real_files / "OBXXXX1A_rle_2frame.dcm"
    assert bench.cli("exam", *UNSCHEDULED, "--from", source, "--cine", 1).code == 0
    (still, loop), theirs = bench.stored(), pydicom.dcmread(source)
    assert loop.pixel_array.shape == (2, 600, 800, 3)
    assert np.array_equal(loop.pixel_array[0], still.pixel_array)
    assert not np.array_equal(*loop.pixel_array)
    steps = [
        [one.PhysicalDeltaX for one in image.SequenceOfUltrasoundRegions]
        for image in (still, theirs)
    ]
    assert steps[0] == steps[1]


def test_a_bad_file_is_named_before_the_exam_and_a_twin_passed_over(series, capsys):
    script = Script(StartExam())
    shutil.copy(series / "a", series / "copy of a")
    assert as_replay(script, series, None).images == 4
    assert "copy of a, which is the same instance" in capsys.readouterr().err
    (series / "z").write_bytes((series / "a").read_bytes()[:-1000])
    with pytest.raises(InputError, match="ct/z"):
        as_replay(script, series, None)
    (series / "z").unlink()
    Image.new("L", (8, 8)).save(series / "picture.png")
    assert as_replay(script, series, None).images == 4
    assert "picture.png" in capsys.readouterr().err


def test_an_absurd_length_is_refused_by_its_header(series):
    image = pydicom.dcmread(series / "a")
    image.NumberOfFrames = 100_000
    image.save_as(series / "a")
    with pytest.raises(InputError, match=r"52\.4 GB of pixels\. The limit is 1\.0 GB"):
        as_replay(Script(StartExam()), series, None)
