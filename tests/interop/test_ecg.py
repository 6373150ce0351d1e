"""ECGs from real files and from a serial port, to Orthanc and past dciodvfy."""

from itertools import repeat

import numpy as np
import pydicom
import pytest
from pydicom.fileset import FileSet

from appliance.ecg.mfer.reader import read_mfer
from hal.ecg.base import TWELVE_LEADS, Signal
from hal.ecg.heart import Heart
from tests.support.bench import UNSCHEDULED, delivered
from tests.support.devices import choose, run_exam, with_printer
from tests.support.ecg import as_gateway, mfer, playing
from tests.support.programs import run, validation_errors
from tests.support.recordings import recording_file
from tests.support.servers import only_syntax_profile, orthanc, storescp

TWELVE_LEAD, GENERAL = (f"1.2.840.10008.5.1.4.1.1.9.1.{number}" for number in (1, 2))


def microvolts(waveform):
    """By lead, as pydicom reads them."""
    [group] = waveform.WaveformSequence
    labels = [channel.ChannelLabel for channel in group.ChannelDefinitionSequence]
    return dict(zip(labels, waveform.waveform_array(0).T, strict=True))


@pytest.mark.parametrize("real", [True, False], ids=["the committee's files", "ours"])
def test_sheets_reach_orthanc_are_valid_and_give_back_the_same_bytes(bench, tmp_path, real):
    folder = as_gateway(bench)
    del bench.site["devices"]
    if real:
        files = [recording_file(f"ECG0{number}.mwf").read_bytes() for number in (1, 2, 3)]
    else:
        files = [mfer(PatientID="1" * length) for length in (1, 2)]
    assert {len(data) % 2 for data in files} == {0, 1}
    for number, data in enumerate(files):
        (folder / f"{number}.mwf").write_bytes(data)
    with orthanc(tmp_path / "orthanc", bench.port) as pacs:
        bench.site["peers"]["pacs"] = pacs.peer
        assert bench.cli("gateway", folder, "--once", *UNSCHEDULED).code == 0
        sheets = pacs.files()
    assert validation_errors(*sheets) == []
    run("dcmconv", "+ti", sheets[0], sheets[0])
    for sheet in sheets:
        assert bench.cli("ecg", "extract", sheet, sheet.with_suffix(".mwf")).code == 0
    assert sorted(sheet.with_suffix(".mwf").read_bytes() for sheet in sheets) == sorted(files)


def test_extract_refuses_another_image_and_overwrites_nothing(bench, real_files, tmp_path):
    result = bench.cli("ecg", "extract", real_files / "SC_rgb.dcm", tmp_path / "out")
    assert result.code == 2 and "holds no MFER file" in result.err
    as_gateway(bench)
    run_exam(bench)
    result = bench.cli("ecg", "extract", bench.stored_files()[0], bench.site_file())
    assert result.code == 2 and "exists" in result.err


@pytest.mark.parametrize("format", ["text", "openeeg", "cyton", "protocentral"])
@pytest.mark.parametrize("device", ["ecg-gateway", "generic"])
def test_from_bytes_on_a_pty_through_a_button_to_the_same_samples_in_the_pacs(
    bench, tmp_path, device, format
):
    as_gateway(bench, device)
    bench.site["devices"][device] |= {"object": "ecg"}
    bench.site["devices"][device]["pixels"]["ecg"]["seconds"] = 1
    scale = {"text": 2.5, "openeeg": 1.71, "cyton": 0.02235, "protocentral": 24.6}[format]
    # No stretch of it comes twice, so there is one place where the recording can lie.
    sent = np.random.default_rng(1).integers(-400, 400, (60 * 250, 1)).astype(float)
    with (
        orthanc(tmp_path / "orthanc", bench.port) as pacs,
        playing(bench, format, Signal(("II",), 250, scale), [sent], scale=scale) as start,
    ):
        bench.site["peers"]["pacs"] = pacs.peer
        with bench.daemon():
            start()
            bench.press("exam", "acquire", "exam")
            bench.until(
                lambda state: delivered(state) and state.exam.images and not state.exam.open
            )
        [file] = pacs.files()
    assert validation_errors(file) == []
    stored = pydicom.dcmread(file)
    if device == "generic":
        assert stored.SOPClassUID == GENERAL
        got = microvolts(stored)["II"] / scale
    else:
        [lead] = read_mfer(stored[0x0051_1001].value, "it").leads
        assert (lead.name, lead.rate, lead.microvolts_per_count) == (
            "II",
            250,
            pytest.approx(scale),
        )
        got = lead.counts
    stretches = np.lib.stride_tricks.sliding_window_view(sent[:, 0], 250)
    assert np.isclose(stretches, got, atol=1e-6).all(axis=1).sum() == 1


@pytest.mark.parametrize(
    "syntax", ["1.2.840.10008.1.2", "1.2.840.10008.1.2.1", "1.2.840.10008.1.2.2"]
)
def test_a_twelve_lead_waveform_has_the_files_samples_and_is_no_image_in_the_mpps(
    bench, tmp_path, syntax
):
    choose(bench, "generic")
    (tmp_path / "file").write_bytes(mfer())
    options = only_syntax_profile(tmp_path / "scp.cfg", TWELVE_LEAD, syntax)
    with storescp(tmp_path / "in", *options) as bench.site["peers"]["pacs"]:
        assert bench.cli("exam", "--accession", "A1009", "--from", tmp_path / "file").code == 0
    [file], [step] = (tmp_path / "in").iterdir(), bench.hospital.mpps.steps.values()
    assert validation_errors(file) == []
    run("dcmconv", "+te", file, file)
    waveform = pydicom.dcmread(file)
    leads = microvolts(waveform)
    assert tuple(leads) == TWELVE_LEADS and waveform.AcquisitionDateTime == "20240315103000"
    for lead in read_mfer(mfer(), "it").leads:
        assert np.allclose(leads[lead.name], lead.counts * lead.microvolts_per_count)
    assert np.allclose(leads["aVR"], -(leads["I"] + leads["II"]) / 2)
    channels = waveform.WaveformSequence[0].ChannelDefinitionSequence
    codes = [channel.ChannelSourceSequence[0].CodeValue for channel in channels]
    assert codes == [f"2:{number}" for number in (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8)]
    [series] = step["PerformedSeriesSequence"]
    [listed] = series["ReferencedNonImageCompositeSOPInstanceSequence"]
    assert listed["ReferencedSOPInstanceUID"] == waveform.SOPInstanceUID
    assert (series["ReferencedImageSequence"], step["Modality"]) == ([], "ECG")


@pytest.mark.parametrize(
    ("options", "rate", "words"),
    [
        ({"rate": 125, "leads": ("II",)}, 250, "125 Hz is stored at 250 Hz"),
        ({"rate": 2000, "leads": ("V1", "V2")}, 1000, "2000 Hz is stored at 1000 Hz"),
        ({"rate": 1000, "seconds": 17}, 1000, ""),
    ],
)
def test_what_is_no_short_twelve_lead_is_a_general_ecg(bench, tmp_path, options, rate, words):
    choose(bench, "generic")
    (tmp_path / "a.mwf").write_bytes(mfer(**options))
    result = bench.cli("exam", *UNSCHEDULED, "--from", tmp_path / "a.mwf")
    [waveform], lead = bench.stored(), read_mfer(mfer(**options), "it").leads[0]
    assert (waveform.SOPClassUID, waveform.WaveformSequence[0].SamplingFrequency) == (GENERAL, rate)
    assert len(microvolts(waveform)[lead.name]) == lead.seconds * rate and words in result.err
    assert validation_errors(*bench.stored_files()) == []


def test_a_waveform_is_exported_under_its_own_record_and_not_printed(bench, tmp_path):
    choose(bench, "generic")
    with_printer(bench)
    assert run_exam(bench, object_type="ecg", folder=tmp_path / "out", film=True)["done"]
    [instance] = FileSet(tmp_path / "out/DICOMDIR")
    assert instance.DirectoryRecordType == "WAVEFORM" and "not printed" in bench.said("warning")
    assert validation_errors(tmp_path / "out/DICOMDIR", instance.path) == []


def test_a_loop_carries_the_ports_ecg_or_says_that_it_has_none(bench, tmp_path):
    bench.site["station"]["device"] = "mx1"
    bench.site["devices"] = {"mx1": {"pixels": {"cine": {"seconds": 1, "frames_per_second": 4}}}}
    heart = Heart(rate=250)
    with playing(bench, "openeeg", heart.signal, map(heart.take, repeat(250))) as start:
        start()
        run_exam(bench, object_type="cine")
    assert bench.said("warning") == ""
    bench.site["ecg"]["port"] = str(tmp_path / "no such port")
    run_exam(bench, object_type="cine")
    assert "The loop has no ECG" in bench.said("warning")
    lower_edges = [loop.pixel_array[-1, 500:].astype(int) for loop in bench.stored()]
    cyan = [((edge[..., 1:].min(axis=2) - edge[..., 0]) > 100).sum() for edge in lower_edges]
    assert cyan[0] > 100 and cyan[1] == 0
