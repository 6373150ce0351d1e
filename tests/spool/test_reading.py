"""What `queue` and `history` show of a state folder whose database is lost or damaged."""

import shutil

import pytest

from appliance.control.requests import ListJobs
from appliance.spool.spool import Spool
from appliance.station.rows import job_rows
from tests.support.commands import standin


@pytest.fixture
def queued(bench):
    """Two exams with queued work, and a copy of the database from before the second."""
    with bench.station(online=False) as station:
        bench.perform(station)
    shutil.copy(bench.state / "spool.sqlite", bench.folder / "old")
    with bench.station(online=False) as station:
        bench.perform(station, images=2)
        return [(job.exam, job.work) for job in job_rows(station.spool)]


def files_in(folder):
    """Leaves out SQLite's own files, and the mark of a damaged database."""
    paths = (path for path in folder.rglob("*") if path.is_file() and "sqlite-" not in path.name)
    return {path: path.read_bytes() for path in paths}


HARM = {
    "is missing or empty": [lambda path: path.unlink(), lambda path: path.write_bytes(b"")],
    "is damaged": [
        lambda path: path.write_bytes(b"x" * 4096),
        lambda path: path.write_bytes(path.read_bytes()[:20_000]),
    ],
    "is incomplete": [lambda path: shutil.copy(path.parent.parent / "old", path)],
}


@pytest.mark.parametrize(("cause", "harm"), [(key, one) for key in HARM for one in HARM[key]])
def test_the_queued_work_is_shown_under_the_numbers_that_it_will_have(bench, queued, cause, harm):
    harm(bench.state / "spool.sqlite")
    before = files_in(bench.state)
    shown = standin(bench, "queue", "--json")
    assert shown.code == 0 and f"warning: The spool's database {cause}" in shown.err
    assert [(job["exam"], job["work"]) for job in shown.json()] == queued
    assert [exam["exam"] for exam in standin(bench, "history", "--json").json()] == [1, 2]
    assert "Test^Tess" in standin(bench, "history", 2).out
    assert files_in(bench.state) == before
    with Spool(bench.state, own=True) as spool:
        assert [vars(job) for job in job_rows(spool)] == shown.json()
    assert standin(bench, "queue").err == ""


def test_a_reader_beside_the_owner_reads_the_database_itself(bench, queued):
    with bench.station(online=False), Spool(bench.state, own=False) as reader:
        assert not reader.rebuilt and reader.journal.entries(1)


def test_a_daemon_that_meets_damage_still_lists_the_work(bench, queued):
    for peer in bench.site["peers"].values():
        peer["services"] = ["worklist"]
    with bench.daemon() as daemon:
        bench.until(lambda state: state.queue.stuck == state.queue.total)
        work, database = bench.ask(ListJobs()), daemon.station.spool.database
        with database.changed:
            database.rows("PRAGMA wal_checkpoint(TRUNCATE)")
            database.rows("PRAGMA shrink_memory")
            with database.path.open("r+b") as file:
                file.seek(4096)
                file.write(bytes(database.path.stat().st_size - 4096))
        shown = standin(bench, "queue", "--json")
    assert [job["work"] for job in shown.json()] == [job.work for job in work] != []
    assert "The spool's database is damaged" in shown.err
