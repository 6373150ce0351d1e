"""The main job, against servers and validators that we did not write."""

import numpy as np
import pydicom
import pytest

from tests.support.bench import UNSCHEDULED
from tests.support.programs import free_port, run, validation_errors
from tests.support.samples import sample
from tests.support.servers import orthanc, wlmscpfs, worklist_entry
from tests.support.wire import Tap


def test_order_from_dcmtk_is_stored_and_committed_in_orthanc(bench, tmp_path, real_files):
    source = real_files / "RG1_UNCR.dcm"
    entries = [
        worklist_entry("ACC1", "Núñez^José", SpecificCharacterSet="ISO_IR 100"),
        worklist_entry("ACC2"),
    ]
    peers = bench.site["peers"]
    peers["ris"]["services"] = ["mpps"]
    with (
        wlmscpfs(tmp_path / "wl", entries) as peers["wl"],
        orthanc(tmp_path / "o", bench.port) as pacs,
    ):
        peers["pacs"] = pacs.peer
        result = bench.cli("exam", "--accession", "ACC1", "--from", source, "--images", 2, "--json")
        files = pacs.files()

    assert result.code == 0, result.err
    assert "warning" not in result.err
    summary = result.json()
    assert [image["destinations"] for image in summary["images"]] == [{"pacs": "committed"}] * 2
    assert validation_errors(*files) == []
    original = pydicom.dcmread(source)
    for image in map(pydicom.dcmread, files):
        assert (image.PatientName, image.PatientID) == ("Núñez^José", "ID-ACC1")
        assert image.StudyInstanceUID == entries[0].StudyInstanceUID
        assert np.array_equal(image.pixel_array, original.pixel_array)
    for file in files:
        for identity in (str(original.PatientName), original.StudyInstanceUID):
            assert identity.encode() not in file.read_bytes()

    [step] = bench.hospital.mpps.steps.values()
    assert step["PerformedProcedureStepStatus"] == "COMPLETED"
    listed = step["PerformedSeriesSequence"][0]["ReferencedImageSequence"]
    assert {item["ReferencedSOPInstanceUID"] for item in listed} == {
        pydicom.dcmread(file).SOPInstanceUID for file in files
    }
    requests = [entry["message"] for entry in summary["record"] if entry["message"]]
    assert [name for name in requests if name.endswith("-RQ") and not name.startswith("A-")] == [
        *("C-FIND-RQ", "N-CREATE-RQ", "C-STORE-RQ", "C-STORE-RQ"),
        *("N-ACTION-RQ", "N-EVENT-REPORT-RQ", "N-SET-RQ"),
    ]
    assert bench.spooled() == []


def test_a_real_ct_series_for_an_order_from_dcmtk_is_committed_in_orthanc(bench, tmp_path):
    source, order = sample("ge-ct"), worklist_entry("ACC1", modality="CT")
    bench.site["station"]["device"] = "generic"
    peers = bench.site["peers"]
    peers["ris"]["services"] = ["mpps"]
    with (
        wlmscpfs(tmp_path / "wl", [order]) as peers["wl"],
        orthanc(tmp_path / "o", bench.port) as pacs,
    ):
        peers["pacs"] = pacs.peer
        result = bench.cli("exam", "--accession", "ACC1", "--from", source, "--json")
        stored = [pydicom.dcmread(file) for file in pacs.files()]

    assert result.code == 0, result.err
    assert [image["destinations"] for image in result.json()["images"]] == [
        {"pacs": "committed"}
    ] * 5
    assert {(one.Modality, one.StudyInstanceUID) for one in stored} == {
        ("CT", order.StudyInstanceUID)
    }
    originals = [pydicom.dcmread(file) for file in source.iterdir()]
    assert {one.PixelData for one in stored} == {one.PixelData for one in originals}


def test_queue_reaches_orthanc_once_it_is_up(bench, tmp_path):
    port = free_port()
    bench.site["peers"]["pacs"] |= {"ae_title": "ORTHANC", "port": port}
    assert bench.cli("exam", *UNSCHEDULED, "--wait", 0.5).code == 1
    with orthanc(tmp_path / "o", bench.port, port) as pacs:
        assert bench.cli("queue", "flush").code == 0
        assert validation_errors(*pacs.files()) == []
    assert bench.arrivals() == ["N-CREATE", "N-SET"]


def test_orthanc_that_has_the_wrong_port_for_us(bench, tmp_path):
    bench.site["timeouts"] = {"commit_report": 0.2, "commit_hold": 0.05}
    with orthanc(tmp_path / "o", free_port()) as pacs:
        bench.site["peers"]["pacs"] = pacs.peer
        with bench.station() as station:
            bench.perform(station)
            bench.wait_to_hear(f"the AE title 'STANDIN' at 127.0.0.1:{bench.port}")
    assert len(bench.spooled()) == 1


def test_orthanc_called_by_the_wrong_title(bench, tmp_path):
    with orthanc(tmp_path / "o", bench.port) as pacs:
        bench.site["peers"]["pacs"] = pacs.peer | {"ae_title": "PAX"}
        result = bench.cli("echo", "pacs")
    assert result.code == 1
    assert f"PAX at 127.0.0.1:{pacs.port} rejected the called AE title 'PAX'" in result.err


@pytest.mark.parametrize("device", ["cs1", "generic"])
def test_tshark_reads_the_mpps(bench, tmp_path, device):
    bench.site["station"]["device"] = device
    with Tap(bench.hospital.ris_port) as tap:
        bench.site["peers"]["ris"]["port"] = tap.port
        summary = bench.exam("A1001")
    tap.write_capture(tmp_path / "mpps.pcap")
    reading = ("-n", "-r", tmp_path / "mpps.pcap", "-d", "tcp.port==104,dicom")

    overview, detail = run("tshark", *reading).stdout, run("tshark", *reading, "-V").stdout
    for message in (
        "N-CREATE-RQ",
        "N-CREATE-RSP ID=1 (Success)",
        "N-SET-RQ",
        "N-SET-RSP ID=1 (Success)",
    ):
        assert message in overview
    lines = detail.splitlines()
    statuses = [line.strip() for line in lines if line.strip().startswith("(0040,0252)")]
    assert [line.split()[-1] for line in statuses] == ["PROGRESS", "COMPLETED"]
    assert summary["images"][0]["sop_instance_uid"] in detail
    assert "Malformed" not in detail and "Expert Info (Error" not in detail


@pytest.mark.parametrize("device", ["cs1", "generic"])
@pytest.mark.parametrize(
    "orders", [(), ("A1001", "A1002"), ("A1003",), ("A1004",), ("A1005",), ("A1006",)], ids=str
)
def test_every_kind_of_exam_gives_valid_images(bench, device, orders):
    bench.site["station"] |= {"device": device, "institution": "Test", "operator": "Op^Oli"}
    first = bench.exam(*orders, images=2)
    bench.exam(append_to=first["exam"])
    assert len(bench.stored_files()) == 3
    assert validation_errors(*bench.stored_files()) == []


@pytest.mark.parametrize("device", ["cs1", "generic"])
def test_untidy_orders_give_valid_images(bench, device):
    bench.site["station"]["device"] = device
    bench.hospital.faults.switch_on("worklist-untidy")
    assert bench.exam("A1001")["done"] and bench.exam("A1002")["done"]
    assert validation_errors(*bench.stored_files()) == []


def test_the_validators_can_fail(bench):
    bench.exam(images=2)
    first, second = bench.stored_files()
    broken = pydicom.dcmread(second)
    broken.PatientName = "Someone^Else"
    del broken.Modality
    broken.save_as(second)
    errors = "\n".join(validation_errors(first, second))
    assert "Modality" in errors and "PatientName" in errors
