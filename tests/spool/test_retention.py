"""What is forgotten in time, and what a wipe leaves."""

import time

import pytest
import time_machine

from appliance.control.requests import ListExams
from appliance.errors import SpoolError
from appliance.spool import retention
from appliance.spool.spool import Spool
from tests.support.bench import UNSCHEDULED, delivered
from tests.support.devices import choose, with_printer
from tests.support.ecg import as_gateway, mfer
from tests.support.terminal import Terminal


def remembered(bench):
    with Spool(bench.state, own=False) as spool:
        exams = sorted(exam.id for exam in spool.exams.newest(100))
    assert sorted(int(path.stem) for path in bench.spooled("exams")) == exams
    return exams


def traces_of(bench, *words):
    files = [path for path in bench.state.rglob("*") if path.is_file()]
    return [path for path in files if any(word.encode() in path.read_bytes() for word in words)]


def test_without_a_setting_all_stays(bench):
    with bench.station() as station:
        bench.finish(station, bench.perform(station))
        with time_machine.travel(time.time() + 1e9):
            bench.perform(station)
    assert remembered(bench) == [1, 2]


def test_only_what_is_delivered_is_forgotten(bench):
    bench.site["retention"] = {"exams": 1}
    with bench.station() as station:
        for _ in range(2):
            bench.hospital.faults.switch_on("store-status=C000:1")
            bench.finish(station, bench.perform(station))
        station.spool.ledger.drop(station.spool.jobs.all(2))
        for _ in range(4):
            bench.finish(station, bench.perform(station))
    assert remembered(bench) == [1, 2, 5, 6]
    assert len(bench.spooled()) == len(bench.spooled("undelivered")) == 1


def test_an_old_exam_goes_with_the_images_that_were_kept_for_printing(bench):
    bench.site["retention"] = {"days": 30}
    choose(bench, "cs1")
    with_printer(bench)
    with bench.daemon():
        bench.press("exam", "acquire", "exam")
        bench.until(delivered)
    for days, left in ((29, 1), (31, 0)):
        with time_machine.travel(time.time() + days * 86_400), bench.daemon() as daemon:
            daemon.station.console.forget_old()
            assert len(bench.ask(ListExams())) == len(bench.spooled()) == left


def test_a_gateways_exam_stays_until_its_file_is_put_away(bench):
    folder, bench.site["retention"] = as_gateway(bench), {"exams": 1}
    for seed in range(3):
        (folder / f"{seed}.mwf").write_bytes(mfer(seed))
    bench.cli("gateway", folder, "--once", "--wait", 0, *UNSCHEDULED)
    with bench.station() as station:
        station.dispatcher.wait(None, 60)
        station.console.forget_old()
    assert remembered(bench) == [1, 2, 3]
    assert bench.cli("gateway", folder, "--once").code == 0 and len(bench.arrivals()) == 3
    with bench.station() as station:
        station.console.forget_old()
    assert remembered(bench) == [3]


def test_a_wipe_leaves_no_byte_of_a_patient(bench):
    bench.site["gateway"] = {"patient_id": "T-1", "patient_name": "Test^Tess", "folder": "in"}
    bench.exam()
    (bench.state / "spool.sqlite").write_bytes(b"Tess" * 1024)
    uid = bench.exam()["images"][0]["sop_instance_uid"]
    assert traces_of(bench, "Tess") and bench.spooled("damaged")
    asked = bench.cli("wipe")
    assert asked.code == 2 and "Give --yes" in asked.err and remembered(bench) == [1, 2]
    result = bench.cli("wipe", "--yes")
    assert result.code == 0 and "Deletes: 2 exams" in result.out
    assert f"the gateway's files in {bench.folder / 'in'}" in result.out.partition("Leaves")[2]
    assert traces_of(bench, "Tess", "T-1", uid) == []
    assert "Tess" not in (bench.folder / "site.toml").read_text()
    assert bench.exam()["exam"] == 3


def test_a_wipe_loses_nothing_unless_told_to(bench):
    choose(bench, "cs1")
    bench.hospital.faults.switch_on("pacs-reject")
    with bench.daemon() as daemon:
        bench.press("next", "exam", "acquire")
        state = bench.until(lambda state: state.exam and state.exam.images)
        name = state.exam.patient.name.partition("^")[0]
        refused = bench.cli("wipe", "--yes")
        assert refused.code == 1 and "would be lost: an open exam; " in refused.err
        assert len(bench.spooled()) == 1
        assert bench.cli("wipe", "--yes", "--undelivered").code == 0
        assert traces_of(bench, name) == []
        assert name not in f"{daemon.publisher.state()} {daemon.publisher.trace()}"
        assert daemon.publisher.state()["preview"] is None
        bench.hospital.faults.switch_off()
        bench.press("exam", "acquire", "exam")
        bench.until(delivered)
    assert len(bench.stored()) == 1


def test_a_gateways_file_whose_exam_was_wiped_is_not_sent_anew(bench):
    folder = as_gateway(bench)
    (folder / "a.mwf").write_bytes(mfer())
    bench.cli("gateway", folder, "--once", "--wait", 0, *UNSCHEDULED)
    assert bench.cli("wipe", "--yes", "--undelivered").code == 0
    assert "was wiped" in bench.cli("gateway", folder, "--once").err
    assert (folder / "failed/a.mwf").exists() and remembered(bench) == bench.arrivals() == []


def test_a_wipe_asks_first(bench):
    bench.exam()
    for answer, status, left in (("\r", 1, [1]), ("y\r", 0, [])):
        with Terminal(bench.command("wipe")) as terminal:
            terminal.sees("Go on? [y/N]")
            terminal.type(answer)
            assert (terminal.exit_status(), remembered(bench)) == (status, left)


def test_a_wipe_that_a_reader_keeps_from_finishing_says_so(bench):
    bench.exam()
    with Spool(bench.state, own=True) as spool, Spool(bench.state, own=False) as reader:
        spool.database.rows("PRAGMA busy_timeout = 0")
        reader.database.rows("BEGIN")
        reader.exams.newest(1)
        with pytest.raises(SpoolError, match="Another program is reading"):
            retention.forget_all(spool)
