"""A printer's events, and the attributes that a peer names when it refuses something."""

import pytest
from pydicom.tag import Tag

from appliance.dimse.upper.acceptor import send_event
from appliance.lab import printer, storage
from tests.support.commands import standin
from tests.support.devices import choose, run_exam, with_printer
from tests.support.servers import dcmprscp
from tests.support.shortcuts import nothing_is_drawn  # noqa: F401

PRINT_JOB, PRINT_QUEUE = "1.2.840.10008.5.1.1.14", "1.2.840.10008.5.1.1.26"


@pytest.fixture
def cs1(bench):
    choose(bench, "cs1")
    with_printer(bench)
    return bench


def before_answering(monkeypatch, message, *events):
    """Sends the nth of `events` before the answer to the nth `message`.

    Each is a list of SOP class, SOP instance, event type and Execution Status Info.
    """
    answer, left = printer.PrinterService._answer, list(events)

    def answer_later(self, event, name, *more):
        for *what, info in left.pop(0) if name == message and left else ():
            send_event(event, *what, {"ExecutionStatusInfo": info})
        return answer(self, event, name, *more)

    monkeypatch.setattr(printer.PrinterService, "_answer", answer_later)


def films(bench):
    return len(bench.hospital.log.seen("Film"))


def test_a_print_jobs_progress_is_no_failure(cs1, monkeypatch):
    steps = [(1, "SUPPLY LOW"), (2, "NORMAL"), (3, "NORMAL")]
    before_answering(monkeypatch, "N-ACTION", [(PRINT_JOB, "1.2.3", *step) for step in steps])
    assert run_exam(cs1, film=True, images=2)["done"] and films(cs1) == 2
    for words in ("is pending: it is low on film (SUPPLY LOW).", "is printing.", "is done."):
        assert f"reports that a print job {words}" in cs1.said("note")
    problems = [entry for entry in cs1.entries if entry.kind in ("warning", "error")]
    assert all(entry.is_oddity for entry in problems)
    assert sum(entry.is_oddity for entry in cs1.entries) == 1


def failed(job):
    return [(PRINT_JOB, job, 4, "JOB CANCELED")]


@pytest.mark.parametrize(
    ("message", "events", "good"),
    [
        ("N-ACTION", [[], failed("1.2")], 1),
        ("N-DELETE", [[], failed("1.2")], 1),
        ("N-ACTION", [[(PRINT_JOB, "1.1", 1, "QUEUED")], [], failed("1.1")], 0),
    ],
)
def test_the_film_of_a_failed_print_job_is_printed_again(bench, monkeypatch, message, events, good):
    choose(bench, "generic")
    with_printer(bench)
    before_answering(monkeypatch, message, *events)
    summary = run_exam(bench, film=True, images=3)
    [job], before = summary["queued"], films(bench)
    assert job["state"] == "parked" and "a print job has failed: the job was canc" in job["problem"]
    assert summary["outputs"][0]["films"] == good
    assert standin(bench, "queue", "retry", job["id"]).code == 0
    assert films(bench) - before == 3 - good


def test_other_events_neither_clear_a_printers_failure_nor_are_one(cs1, monkeypatch):
    others = [(PRINT_JOB, "1.2", 1, "QUEUED"), (printer.PRINTER, printer.PRINTER_INSTANCE, 9, "")]
    jam = (printer.PRINTER, printer.PRINTER_INSTANCE, 3, "")
    before_answering(monkeypatch, "N-ACTION", [(PRINT_QUEUE, "1.2", 3, "")], [jam, *others])
    summary = run_exam(cs1, film=True, images=2)
    assert summary["outputs"][0]["films"] == 1
    assert "has failed: it gives no cause" in summary["queued"][0]["problem"]


def naming(monkeypatch, module, field, keyword):
    status_with = module.status_with

    def with_name(code, *more):
        status = status_with(code, *more)
        if code:
            setattr(status, field, [Tag(keyword)])
        return status

    monkeypatch.setattr(module, "status_with", with_name)


def test_an_attribute_that_an_archive_names(bench, monkeypatch):
    naming(monkeypatch, storage, "OffendingElement", "PatientID")
    bench.hospital.faults.switch_on("store-status=A900")
    assert ", naming PatientID." in bench.exam()["queued"][0]["problem"]


def test_an_attribute_that_a_printer_names(cs1, monkeypatch):
    naming(monkeypatch, printer, "AttributeIdentifierList", "PrinterName")
    cs1.hospital.faults.switch_on("print-refuse-get")
    assert run_exam(cs1, film=True)["done"]
    assert "0105 (no such attribute), naming PrinterName. The job goes on" in cs1.said("warning")


def test_dcmtk_names_no_attribute_so_the_check_finds_them(bench, tmp_path):
    choose(bench, "cs1")
    with dcmprscp(tmp_path / "printer") as bench.site["peers"]["printer"]:
        report = standin(bench, "check", "--only", "print", "--json").json()
        bench.site["print"] = {"annotation_format": "P1"}
        [job] = run_exam(bench, film=True)["queued"]
    [row] = [row for row in report["results"] if row["check"] == "print"]
    [finding] = [finding for finding in row["findings"] if finding["verdict"] == "warning"]
    for words in (finding["evidence"], finding["ask"], bench.said("warning")):
        assert "Manufacturer" in words and "PrinterStatus" not in words
    assert "sets AnnotationDisplayFormatID (print.annotation_format): check that" in job["problem"]
