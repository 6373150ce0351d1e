"""Exports as the spool runs them. DCMTK and dicom3tools read what is written."""

import shutil

import numpy as np
import pydicom
import pytest
from pydicom.fileset import FileSet

from tests.support.bench import UNSCHEDULED
from tests.support.devices import choose, perform, run_exam
from tests.support.programs import run, validation_errors


@pytest.fixture
def mx1(bench):
    choose(bench, "mx1")
    bench.site["media"] = {"backend": "simulated"}
    (bench.folder / "sticks").mkdir()
    return bench


def listed(root):
    assert validation_errors(root / "DICOMDIR") == []
    return [pydicom.dcmread(instance.path) for instance in FileSet(root / "DICOMDIR")]


def test_two_exams_make_one_file_set_that_dcmtk_adds_to(mx1, tmp_path):
    root = tmp_path / "new" / "folder"
    first = mx1.cli("exam", "--accession", "A1004", "--cine", 1, "--captures", 1, "--export", root)
    assert first.code == 0 and f"Exported 3 images to {root}" in first.out
    before = {path: path.read_bytes() for path in root.rglob("I*")}
    assert mx1.cli("exam", *UNSCHEDULED, "--export", root).code == 0
    assert len(before) == 3 and all(path.read_bytes() == held for path, held in before.items())
    stored = {image.SOPInstanceUID: image for image in mx1.stored()}
    for image in listed(root):
        sent = stored.pop(image.SOPInstanceUID)
        assert (image.PixelData, image.PatientName) == (sent.PixelData, sent.PatientName)
        assert image.SpecificCharacterSet == "ISO_IR 192" != sent.get("SpecificCharacterSet")
        assert validation_errors(image.filename) == []
    assert (stored, mx1.spooled()) == ({}, [])

    choose(mx1, "generic")
    run_exam(mx1, object_type="us")
    shutil.copy(mx1.stored_files()[-1], root / "THEIRS")
    run("dcmmkdir", "--append", "THEIRS", cwd=root)
    assert run_exam(mx1, folder=root)["done"]
    assert len(listed(root)) == 6 and "Another system wrote the file-set" in mx1.said("note")


def test_media_gets_the_name_that_the_network_could_not_hold(mx1, tmp_path):
    mx1.site["station"] |= {"charset": "ISO_IR 100", "institution": "Klinik Süd"}
    assert run_exam(mx1, "A1006", folder=tmp_path / "out")["done"]
    [image], [record] = listed(tmp_path / "out"), FileSet(tmp_path / "out/DICOMDIR")
    assert mx1.stored()[0].PatientName == "??cka^?aneta"
    assert image.PatientName == record.PatientName == "Łęcka^Żaneta"
    assert image.InstitutionName == "Klinik Süd"


def test_the_sites_syntax_where_the_object_has_it(mx1, tmp_path):
    mx1.site["media"]["transfer_syntax"] = "JPEGLosslessSV1"
    assert mx1.cli("exam", *UNSCHEDULED, "--cine", 1, "--export", tmp_path / "out").code == 0
    still, loop = listed(tmp_path / "out")
    assert still.file_meta.TransferSyntaxUID == "1.2.840.10008.1.2.4.70"
    assert loop.file_meta.TransferSyntaxUID == "1.2.840.10008.1.2.1"
    run("dcmdjpeg", still.filename, tmp_path / "plain")
    assert np.array_equal(
        pydicom.dcmread(tmp_path / "plain").pixel_array, mx1.stored()[0].pixel_array
    )


def test_an_export_waits_for_the_right_stick(mx1):
    sticks = mx1.folder / "sticks"
    result = mx1.cli("exam", *UNSCHEDULED, "--stick", "--wait", 1000)
    assert result.code == 1 and "No USB stick or SD card is plugged in" in result.err
    for label in ("ONE", "TWO"):
        (sticks / label).mkdir()
    assert [one["label"] for one in mx1.cli("media", "--json").json()] == ["ONE", "TWO"]
    result = mx1.cli("queue", "flush")
    assert result.code == 1 and "Leave one in, or name one as media.label" in result.err
    mx1.site["media"]["label"] = "two"
    assert "It may be pulled out" in mx1.cli("queue", "flush").out
    assert (len(listed(sticks / "TWO")), list((sticks / "ONE").iterdir())) == (1, [])


def test_the_daemon_notices_a_stick_without_waiting_out_its_back_off(mx1):
    mx1.site["delivery"]["first_retry"] = mx1.site["delivery"]["longest_retry"] = 1000
    mx1.site["media"]["every_exam"] = True
    with mx1.daemon():
        mx1.press("exam", "acquire", "exam")
        assert "No USB stick" in mx1.until(lambda state: state.faults).faults[0]
        (mx1.folder / "sticks/LATE").mkdir()
        state = mx1.until(lambda state: not state.queue.total and not state.faults)
    assert (state.exam.steps[-1].name, state.exam.steps[-1].state) == ("Export", "done")
    assert len(listed(mx1.folder / "sticks/LATE")) == 1


def test_a_folder_that_has_gone_is_not_made_again(mx1, tmp_path):
    with mx1.station(online=False) as station:
        perform(mx1, station, folder=tmp_path / "stick")
    (tmp_path / "stick").rmdir()
    result = mx1.cli("queue", "flush")
    assert result.code == 1 and "plug that in again" in result.err
    assert not (tmp_path / "stick").exists() and len(mx1.spooled()) == 1


def test_a_damaged_dicomdir_is_left_alone_and_the_images_kept(mx1, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/DICOMDIR").write_bytes(b"not one")
    [job] = run_exam(mx1, folder=tmp_path / "out")["queued"]
    assert job["state"] == "parked" and "DICOMDIR" in job["problem"]
    assert (tmp_path / "out/DICOMDIR").read_bytes() == b"not one" and len(mx1.spooled()) == 1


def test_without_a_pacs_an_export_is_the_delivery(mx1, tmp_path):
    del mx1.site["peers"]["pacs"]
    assert run_exam(mx1, folder=tmp_path / "out")["done"]
    assert mx1.spooled() == mx1.spooled("undelivered") == []
    run_exam(mx1)
    assert mx1.cli("export", 2, tmp_path / "out").code == 0
    assert (len(listed(tmp_path / "out")), len(mx1.spooled("undelivered"))) == (2, 1)


def test_the_last_exams_at_the_buttons_stay_to_be_exported(mx1, tmp_path):
    mx1.site["delivery"]["keep_exams"] = 2
    with mx1.daemon():
        for _ in range(3):
            mx1.press("exam", "acquire", "exam")
        mx1.until(lambda state: not state.queue.total)
        assert len(mx1.spooled()) == 2
        assert [mx1.cli("export", exam, tmp_path / "out").code for exam in (1, 2, 2)] == [1, 0, 0]
        assert len(listed(tmp_path / "out")) == 1
        mx1.site["delivery"]["keep_free_mb"] = 10**9
        mx1.site_file()
        assert mx1.press("exam").refused and mx1.spooled() == []


@pytest.mark.parametrize(
    ("device", "words"), [("cs1", "'cs1' writes no media"), ("mx1", "site.toml is a file")]
)
def test_what_cannot_be_exported_is_refused_before_the_exam(bench, device, words):
    choose(bench, device)
    result = bench.cli("exam", *UNSCHEDULED, "--export", bench.folder / "site.toml/below")
    assert (result.code, bench.arrivals()) == (2, []) and words in result.err
