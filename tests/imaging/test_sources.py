import shutil

import numpy as np
import pydicom
import pytest
from PIL import Image

from appliance.errors import InputError
from appliance.imaging.sources import pictures_from, read_picture
from tests.support.programs import run, validation_errors

RAMP = np.arange(6 * 8, dtype=np.uint8).reshape(6, 8) * 5


def save(path, pixels=RAMP, **options):
    Image.fromarray(pixels).save(path, **options)
    return path


@pytest.mark.parametrize(
    "name",
    [
        *(
            "RG1_J2KR.dcm",
            "RG3_UNCR.dcm",
            "US1_UNCR.dcm",
            "OBXXXX1A.dcm",
            "OBXXXX1A_rle_2frame.dcm",
        ),
        *(
            "693_UNCR.dcm",
            "JPEG-LL.dcm",
            "emri_small_jpeg_ls_lossless.dcm",
            "emri_small_big_endian.dcm",
        ),
        *("color3d_jpeg_baseline.dcm", "OT-PAL-8-face.dcm", "SC_rgb_16bit.dcm"),
    ],
)
def test_a_real_file_gives_a_valid_image_of_its_size_and_none_of_its_patient(
    bench, real_files, name
):
    source = pydicom.dcmread(real_files / name, force=True)
    bench.exam(picture=read_picture(real_files / name))
    [image] = bench.stored()
    assert (image.Rows, image.Columns) == (source.Rows, source.Columns)
    assert image.pixel_array.std() > 0
    assert (image.PatientName, image.PatientID) == ("Test^Tess", "T-1")
    assert source.SOPInstanceUID.encode() not in bench.stored_files()[0].read_bytes()
    assert validation_errors(*bench.stored_files()) == []


def test_grey_values_sense_and_spacing_are_kept(real_files, tmp_path):
    source = pydicom.dcmread(real_files / "RG3_UNCR.dcm")
    source.ImagerPixelSpacing = [0.2, 0.1]
    source.save_as(tmp_path / "a")
    picture = read_picture(tmp_path / "a")
    assert np.array_equal(picture.pixels, source.pixel_array)
    assert (picture.bits, picture.photometric, picture.spacing_mm) == (
        10,
        "MONOCHROME1",
        (0.2, 0.1),
    )


def test_signed_lossless_jpeg_reads_as_dcmtk_reads_it(real_files, tmp_path):
    run("dcmdjpeg", real_files / "JPEG-LL.dcm", tmp_path / "plain.dcm")
    theirs = pydicom.dcmread(tmp_path / "plain.dcm").pixel_array.astype(int)
    assert np.array_equal(read_picture(real_files / "JPEG-LL.dcm").pixels, theirs + 32768)


def test_bitmaps(tmp_path):
    assert np.array_equal(read_picture(save(tmp_path / "grey.png")).pixels, RAMP)
    deep = read_picture(save(tmp_path / "deep.png", RAMP.astype(np.uint16) * 257))
    assert (deep.bits, deep.pixels.max()) == (16, 235 * 257)
    colour = np.dstack([RAMP] * 3)
    assert np.array_equal(read_picture(save(tmp_path / "rgb.png", colour)).pixels, RAMP)
    clear = np.dstack([colour, np.zeros_like(RAMP)])
    assert read_picture(save(tmp_path / "clear.png", clear)).pixels.max() == 0


def test_a_phones_jpeg_is_turned_upright_and_marked_lossy(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    picture = read_picture(save(tmp_path / "misnamed.png", format="JPEG", exif=exif))
    assert (picture.pixels.shape, picture.lossy) == ((8, 6), True)


def test_a_folder_is_taken_in_counting_order_and_starts_over(tmp_path):
    (tmp_path / "sub").mkdir()
    for name, rows in (("img10.png", 3), ("img2.PNG", 2), ("sub/a.png", 4)):
        save(tmp_path / name, RAMP[:rows])
    for junk in ("._img2.PNG", "Thumbs.db", "DICOMDIR"):
        (tmp_path / junk).write_bytes(b"junk")
    warnings = []
    pictures = pictures_from(tmp_path, 5, warnings.append)
    assert [len(picture.pixels) for picture in pictures] == [2, 3, 4, 2, 3]
    assert len(warnings) == 1 and "Thumbs.db" in warnings[0]


def test_a_bad_file_is_named_before_any_picture_is_given(tmp_path, real_files):
    shutil.copy(real_files / "US1_UNCR.dcm", tmp_path / "1.dcm")
    (tmp_path / "2.dcm").write_bytes((real_files / "US1_UNCR.dcm").read_bytes()[:50_000])
    with pytest.raises(InputError, match=r"2\.dcm"):
        pictures_from(tmp_path, 2, print)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"hello", "not a DICOM, PNG or JPEG"),
        (b"\x89PNG\r\n\x1a\nx", "Cannot read"),
    ],
)
def test_what_is_no_picture_is_refused(tmp_path, content, words):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=words):
        pictures_from(tmp_path / "file", 1, print)


def test_an_absurd_size_is_refused_by_its_header(tmp_path, real_files):
    source = pydicom.dcmread(real_files / "US1_UNCR.dcm")
    source.Rows = source.Columns = 60_000
    source.save_as(tmp_path / "huge.dcm")
    with pytest.raises(InputError, match=r"60000x60000 pixels\. The limit is 64 million"):
        read_picture(tmp_path / "huge.dcm")
