import socket
import sqlite3
from contextlib import closing

import pytest
from pydicom.dataset import Dataset
from pynetdicom import AE, build_role

from tests.support.programs import free_port

COMMITMENT = "1.2.840.10008.1.20.1"


def report_by_hand(port, transaction, committed=(), failed=()):
    """Returns the status that Standin answers with."""

    def item(image, **more):
        reference = Dataset()
        reference.ReferencedSOPClassUID = image["ReferencedSOPClassUID"]
        reference.ReferencedSOPInstanceUID = image["ReferencedSOPInstanceUID"]
        reference.update(more)
        return reference

    report = Dataset()
    report.TransactionUID = transaction
    report.ReferencedSOPSequence = [item(image) for image in committed]
    report.FailedSOPSequence = [item(image, FailureReason=0x0112) for image in failed]
    ae = AE("PACS")
    ae.add_requested_context(COMMITMENT)
    role = build_role(COMMITMENT, scp_role=True)
    association = ae.associate("127.0.0.1", port, ae_title="STANDIN", ext_neg=[role])
    status, _ = association.send_n_event_report(
        report, 2 if failed else 1, COMMITMENT, f"{COMMITMENT}.1"
    )
    association.release()
    return status.Status


def request(bench, number=1):
    asked = bench.hospital.log.wait_for("N-ACTION", number)[number - 1]
    return asked.uid, asked.attributes["ReferencedSOPSequence"]


def test_report_on_a_new_association_ends_the_hold(bench):
    bench.site["timeouts"]["commit_hold"] = 600
    assert bench.exam(images=2)["done"]
    assert bench.arrivals() == ["N-CREATE", "C-STORE", "C-STORE", "N-ACTION", "N-SET"]
    assert bench.hospital.log.wait_for("N-EVENT-REPORT-RSP")[0].status == 0
    assert bench.said("warning") == ""


@pytest.mark.parametrize(
    ("fault", "hold", "order"),
    [
        (
            "commit-same-association",
            600,
            ["N-ACTION-RSP", "N-EVENT-REPORT-RQ", "N-EVENT-REPORT-RSP", "A-RELEASE-RQ"],
        ),
        (
            "commit-before-reply",
            600,
            ["N-EVENT-REPORT-RQ", "N-EVENT-REPORT-RSP", "N-ACTION-RSP", "A-RELEASE-RQ"],
        ),
        (
            "commit-during-release",
            0.01,
            ["N-ACTION-RSP", "A-RELEASE-RQ", "N-EVENT-REPORT-RQ", "A-RELEASE-RP"],
        ),
    ],
)
def test_report_on_the_same_association(bench, fault, hold, order):
    bench.site["timeouts"]["commit_hold"] = hold
    bench.hospital.faults.switch_on(fault)
    assert bench.exam()["done"]
    with_pacs = [entry.message for entry in bench.entries if entry.message and "PACS" in entry.peer]
    assert with_pacs[with_pacs.index("N-ACTION-RQ") + 1 :][:4] == order
    assert bench.arrivals().count("N-ACTION") == 1


def test_report_that_comes_twice_causes_one_resend(bench):
    bench.hospital.faults.switch_on("commit-twice", "store-forget:1")
    with bench.station() as station:
        assert bench.finish(station, bench.perform(station))["done"]
        answers = bench.hospital.log.wait_for("N-EVENT-REPORT-RSP", 4)
    assert [answer.status for answer in answers] == [0] * 4
    assert bench.arrivals() == ["N-CREATE", "C-STORE", "N-ACTION", "C-STORE", "N-ACTION", "N-SET"]


def test_no_report_names_our_address_completes_the_mpps_and_keeps_the_image(bench):
    bench.site["timeouts"] = {"commit_report": 0.1, "commit_hold": 0.01}
    bench.hospital.faults.switch_on("commit-never")
    with bench.station() as station:
        exam = bench.perform(station)
        bench.hospital.log.wait_for("N-SET")
        assert f"the AE title 'STANDIN' at 127.0.0.1:{bench.port}" in bench.said("error")
        assert request(bench, 2)[0] != request(bench, 1)[0]
        assert len(bench.spooled()) == 1
        bench.hospital.faults.switch_off()
        assert bench.finish(station, exam)["done"]
    assert bench.spooled() == []
    assert bench.arrivals().count("N-SET") == 1


def test_mpps_waits_for_the_report(bench):
    bench.site["timeouts"]["commit_hold"] = 0.01
    bench.hospital.faults.switch_on("commit-late")
    with bench.station() as station:
        exam = bench.perform(station)
        bench.wait_to_hear("released", times=3)
        assert station.spool.exams.get(exam).state.phase == "committing"
        assert len(bench.spooled()) == 1
        bench.hospital.faults.switch_off()
        assert bench.finish(station, exam)["done"]


def test_the_site_can_complete_mpps_at_once(bench):
    bench.site["delivery"]["complete_mpps"] = "at-once"
    bench.site["timeouts"]["commit_report"] = 600
    bench.hospital.faults.switch_on("commit-never")
    with bench.station() as station:
        bench.perform(station)
        assert bench.hospital.log.wait_for("N-SET")[0].status == 0
    assert len(bench.spooled()) == 1


def test_restart_asks_again_and_still_takes_the_report_to_the_first_request(bench):
    bench.site["timeouts"]["commit_hold"] = 0.01
    bench.hospital.faults.switch_on("commit-never")
    with bench.station() as station:
        exam = bench.perform(station)
        transaction, images = request(bench)
    with bench.station() as station:
        assert request(bench, 2)[1] == images
        assert report_by_hand(bench.port, transaction, images) == 0
        assert bench.finish(station, exam)["done"]


def test_transaction_is_on_disk_before_the_request_leaves(bench, monkeypatch):
    on_disk, add = [], bench.hospital.log.add

    def look(logged):
        if logged.message == "N-ACTION":
            with closing(sqlite3.connect(bench.state / "spool.sqlite")) as database:
                on_disk.extend(uid for (uid,) in database.execute("SELECT uid FROM transactions"))
        add(logged)

    monkeypatch.setattr(bench.hospital.log, "add", look)
    bench.exam()
    assert on_disk == [request(bench)[0]]


@pytest.mark.parametrize(
    ("fault", "oddity"),
    [
        ("commit-no-role", "did not propose the SCP role"),
        ("commit-other-title", "ARCHIVE at 127.0.0.1 reported on a request made to 'PACS'"),
    ],
)
def test_an_odd_caller_is_heard_and_noted(bench, fault, oddity):
    bench.site["listener"]["unknown_calling_ae"] = "reports-only"
    bench.hospital.faults.switch_on(fault)
    with bench.station() as station:
        exam = bench.perform(station)
        assert bench.finish(station, exam)["done"]
        assert any(oddity in entry.text for entry in station.spool.journal.entries(exam))


def test_only_the_missing_image_is_sent_and_committed_again(bench):
    bench.hospital.faults.switch_on("store-forget:1")
    summary = bench.exam(images=2)
    first, second = (image["sop_instance_uid"] for image in summary["images"])
    assert summary["done"]
    assert [one.uid for one in bench.hospital.log.seen("C-STORE")] == [first, second, first]
    assert [image["ReferencedSOPInstanceUID"] for image in request(bench, 2)[1]] == [first]


def test_resending_is_bounded(bench):
    bench.site["delivery"]["resends"] = 3
    bench.hospital.faults.switch_on("store-forget")
    [job] = bench.exam()["queued"]
    assert job["state"] == "parked"
    assert "reason 0112" in job["problem"] and "stored 4 times" in job["problem"]
    assert bench.arrivals() == ["N-CREATE", *["C-STORE", "N-ACTION"] * 4, "N-SET"]
    assert len(bench.spooled()) == 1


def test_reports_free_only_what_they_commit_of_what_was_asked(bench):
    bench.site["timeouts"]["commit_hold"] = 0.01
    bench.hospital.faults.switch_on("commit-never")
    with bench.station() as station:
        bench.perform(station, images=2)
        first, (one, _) = request(bench)
        bench.perform(station)
        _, other_exams = request(bench, 2)
        assert report_by_hand(bench.port, "1.2.3.4", [one]) == 0x0211
        assert len(bench.spooled()) == 3
        assert report_by_hand(bench.port, first, [one, *other_exams]) == 0
        assert len(bench.spooled()) == 2
    assert "never asked for: '1.2.3.4'" in bench.said("warning")
    assert "left 1 image out" in bench.said("warning")


def test_a_refused_request_keeps_the_image(bench):
    bench.hospital.faults.switch_on("commit-status=0110")
    summary = bench.exam()
    assert [(job["kind"], job["state"]) for job in summary["queued"]] == [("commit", "parked")]
    assert summary["mpps"]["peers"] == {"ris": "finished"}
    assert len(bench.spooled()) == 1


def test_one_peer_may_commit_for_another(bench):
    pacs = bench.site["peers"]["pacs"]
    bench.site["peers"] |= {
        "pacs": pacs | {"services": ["store"]},
        "sc": pacs | {"services": ["commit"]},
    }
    assert bench.exam()["images"][0]["destinations"] == {"pacs": "committed"}


def test_a_taken_port_is_named_and_the_same_association_still_works(bench):
    bench.hospital.faults.switch_on("commit-same-association")
    bench.site["station"]["port"] = port = free_port()
    with socket.create_server(("127.0.0.1", port)):
        assert bench.exam()["done"]
    assert f"Cannot listen on 127.0.0.1:{port}: another program has that port" in bench.said(
        "warning"
    )
