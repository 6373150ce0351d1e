import errno
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from appliance.errors import SpoolError
from appliance.spool.spool import Spool
from appliance.station.planning import Choice
from hal import disk
from tests.support.bench import PATIENT, small_picture


def test_an_image_is_synced_before_the_database_names_it(bench, monkeypatch):
    synced, fsync = [], os.fsync

    def spy(descriptor):
        fsync(descriptor)
        name = Path(f"/proc/self/fd/{descriptor}").readlink().name
        synced.append((name, len(station.spool.exams.images(exam))))

    with bench.station(online=False) as station:
        exam = station.console.start(Choice(patient=PATIENT))
        monkeypatch.setattr(os, "fsync", spy)
        image = station.console.acquire(small_picture())
        assert synced[-2:] == [(f"{image.uid}.dcm.partial", 0), ("images", 0)]
        full = 2
        assert station.spool.database.value("PRAGMA synchronous") == full


def test_a_nearly_full_disk_refuses_the_image_and_the_exam_goes_on(bench, monkeypatch):
    bench.site["delivery"]["keep_free_mb"] = 200
    with bench.station() as station:
        exam = station.console.start(Choice(patient=PATIENT))
        with monkeypatch.context() as patch:
            patch.setattr(disk, "free_bytes", lambda _: 201_000_000)
            station.console.acquire(small_picture())
            with pytest.raises(SpoolError, match=r"nearly full.*201 MB free.*queue flush"):
                station.console.acquire(small_picture(1000, 1000))
        station.console.end()
        summary = bench.finish(station, exam)
    assert (summary["done"], len(summary["images"])) == (True, 1)


def test_a_write_that_fails_leaves_nothing_behind(bench, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with bench.station(online=False) as station:
        exam = station.console.start(Choice(patient=PATIENT))
        station.console.acquire(small_picture())
        monkeypatch.setattr(os, "fsync", full)
        with pytest.raises(SpoolError, match="No space left"):
            station.console.acquire(small_picture())
        assert len(station.spool.exams.images(exam)) == len(bench.spooled()) == 1


@pytest.mark.parametrize("damage", [lambda data: data[:-10], lambda data: data[:-1] + b"\xff"])
def test_a_damaged_file_is_parked_and_never_sent(bench, damage):
    with bench.station(online=False) as station:
        exam = bench.perform(station)
        [file] = bench.spooled()
        file.write_bytes(damage(file.read_bytes()))
        station.go_online()
        [job] = bench.finish(station, exam)["queued"]
    assert job["state"] == "parked" and "has changed on the disk" in job["problem"]
    assert bench.stored() == []


def test_what_a_crash_left_is_tidied_and_no_whole_image_is_deleted(bench):
    freed = bench.exam()["images"][0]["sop_instance_uid"]
    for name in (f"{freed}.dcm", "1.2.3.dcm", "1.2.4.dcm.partial"):
        (bench.state / "images" / name).write_bytes(b"x")
    with bench.station(online=False):
        assert bench.spooled() == []
    assert [path.name for path in bench.spooled("undelivered")] == ["1.2.3.dcm"]
    assert "no exam knows of" in bench.said("warning")


def test_one_owner_at_a_time_but_anyone_may_look(bench):
    with bench.station(online=False) as station:
        bench.perform(station)
        second = bench.cli("queue", "flush")
        assert second.code == 1 and f"process {os.getpid()}" in second.err
        assert len(bench.cli("queue", "--json").json()) == 3


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "spool.sqlite")) as database:
        database.execute("PRAGMA user_version = 999")
    before = (tmp_path / "spool.sqlite").read_bytes()
    with pytest.raises(SpoolError, match="spool format 999"):
        Spool(tmp_path, own=True)
    assert (tmp_path / "spool.sqlite").read_bytes() == before
