import shutil
import sqlite3

import pytest

from appliance.errors import SpoolError
from appliance.spool.database import Database
from appliance.spool.spool import Spool
from appliance.station.planning import Choice
from appliance.station.rows import exam_summary
from tests.support.bench import PATIENT, small_picture


def summaries(spool):
    found = [exam_summary(spool, exam) for exam in spool.exams.newest(10)]
    return [one | {"queued": [job["kind"] for job in one["queued"]]} for one in found]


@pytest.fixture
def before(bench):
    """Three exams: one done, one queued, and one open."""
    bench.site["station"]["device"] = "generic"
    bench.exam("A1004")
    with bench.station(online=False) as station:
        bench.perform(station, images=2)
        station.console.start(Choice(patient=PATIENT))
        station.console.acquire(small_picture())
        return summaries(station.spool), station.spool.serial_number()


def test_a_damaged_database_is_kept_and_all_goes_on_from_the_files(bench, before):
    (bench.state / "spool.sqlite").write_bytes(b"x" * 4096)
    looking = bench.cli("history")
    assert looking.code == 0 and "`standin queue flush`, rebuilds the database" in looking.err
    with bench.station(online=False) as station:
        assert (summaries(station.spool), station.spool.serial_number()) == before
        station.console.acquire(small_picture())
        station.console.end()
        station.go_online()
        assert bench.finish(station, 2)["done"] and bench.finish(station, 3)["done"]
        assert bench.perform(station) == 4
    [kept] = bench.state.glob("damaged/*/spool.sqlite")
    assert kept.read_bytes() == b"x" * 4096
    assert f"is kept in {kept.parent}. A new one has 3 exams" in bench.said("warning")
    assert len(bench.stored()) >= 5


def test_a_database_that_has_lost_its_last_changes_catches_up(bench, before):
    shutil.copy(bench.state / "spool.sqlite", bench.folder / "old")
    with bench.station(online=False) as station:
        station.console.acquire(small_picture())
        station.console.end()
        later = summaries(station.spool)
    shutil.copy(bench.folder / "old", bench.state / "spool.sqlite")
    with Spool(bench.state, own=True) as spool:
        assert summaries(spool) == later


@pytest.mark.parametrize(
    "harm", [lambda data: data[:-9], lambda data: data + b"\0" * 9, lambda data: b""]
)
def test_a_file_that_is_out_of_step_is_written_again(bench, before, harm):
    file = bench.state / "exams/3.rows"
    file.write_bytes(harm(file.read_bytes()))
    for _ in range(2):
        with Spool(bench.state, own=True) as spool:
            assert summaries(spool) == before[0]
        (bench.state / "spool.sqlite").unlink()


def test_with_its_file_damaged_too_an_exams_images_are_set_aside(bench, before):
    (bench.state / "spool.sqlite").unlink()
    file = bench.state / "exams/2.rows"
    file.write_bytes(file.read_bytes().replace(b"Tess", b"Bess"))
    with Spool(bench.state, own=True) as spool:
        assert [exam["exam"] for exam in summaries(spool)] == [3, 1]
    assert len(bench.spooled("undelivered")) == 2


def test_what_failed_to_commit_does_not_come_back(bench, before):
    with bench.station(online=False) as station:
        station.spool.database._connection.set_authorizer(
            lambda _, word, *more: sqlite3.SQLITE_DENY if word == "COMMIT" else sqlite3.SQLITE_OK
        )
        for step in (lambda: station.console.acquire(small_picture()), station.console.end):
            with pytest.raises(SpoolError):
                step()
        assert len(bench.spooled()) == 3
    with Spool(bench.state, own=True) as spool:
        assert summaries(spool) == before[0]


def test_a_restored_mpps_that_never_left_is_not_taken_to_have_arrived(bench, before):
    (bench.state / "spool.sqlite").unlink()
    bench.hospital.faults.switch_on("mpps-status=0111")
    with bench.station() as station:
        assert bench.finish(station, 2)["queued"][0]["state"] == "parked"


def test_damage_that_only_use_finds_is_mended_by_the_next_owner(bench, before):
    path = bench.state / "spool.sqlite"
    path.write_bytes(path.read_bytes().replace(b"Acquired", b"\xe5cquired"))
    assert "is damaged" in bench.cli("history", 1).err
    with Spool(bench.state, own=True) as spool:
        assert spool.rebuilt and summaries(spool) == before[0]
    assert bench.cli("history", 1).code == 0


def test_a_step_that_a_crash_cut_off_does_not_lock_a_full_disk(bench, before, monkeypatch):
    def full(*_):
        raise SpoolError("full")

    shutil.copy(bench.state / "spool.sqlite", bench.folder / "old")
    with bench.station(online=False) as station:
        station.console.end()
    shutil.copy(bench.folder / "old", bench.state / "spool.sqlite")
    monkeypatch.setattr(Database, "write", full)
    with Spool(bench.state, own=True) as spool:
        assert summaries(spool) == before[0]


def test_a_daemon_that_meets_damage_says_so_and_stops_feeding_the_watchdog(bench, before):
    with bench.daemon() as daemon:
        database = daemon.station.spool.database
        with database.changed:
            database.rows("PRAGMA wal_checkpoint(TRUNCATE)")
            database.rows("PRAGMA shrink_memory")
            with database.path.open("r+b") as file:
                file.seek(4096)
                file.write(bytes(database.path.stat().st_size - 4096))
        bench.until(lambda state: "is damaged" in str(state.faults))
        assert daemon.station.dead_workers() == ["database"]
    with bench.daemon():
        state = bench.status()
        assert "A new one has 3 exams" in state.faults[0] and state.exam.open
