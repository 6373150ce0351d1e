import os
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from appliance.control.requests import AwaitDelivery, Flush, JobChoice, ListJobs
from appliance.errors import StandinError
from tests.soak.ward import times
from tests.support.bench import UNSCHEDULED, run_command
from tests.support.devices import choose
from tests.support.programs import eventually, give_up, need

_PAGE = 4096


@pytest.fixture
def small_disk(bench):
    """The state folder is on 16 MB of its own. Yields what puts a command where it can see it."""
    bench.state.mkdir()
    script = 'mount -t tmpfs -o size=16m none "$0" && echo mounted && read -r _'
    command = [need("unshare"), "--mount", "sh", "-c", script, bench.state]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            give_up("This user may not mount: run the tests as root")
        bench.state = Path(f"/proc/{holder.pid}/root{bench.state}")
        yield need("nsenter"), f"--target={holder.pid}", "--mount", f"--wd={Path.cwd()}"


def test_a_disk_that_fills_up(bench, ward, small_disk, dice, counts):
    bench.site["delivery"]["keep_free_mb"] = 0
    filler, counts["fillings"], counts["refusals"] = bench.state / "filler", times(4, 60), 0
    with bench.daemon_process(*small_disk):
        for round in range(counts["fillings"]):
            exam = ward.start()
            ward.acquire(exam)
            with suppress(OSError), filler.open("wb", buffering=0) as file:
                while True:
                    file.write(bytes(1 << 20))
            left = dice.randrange(min(5 * round + 1, 80)) * _PAGE
            os.truncate(filler, filler.stat().st_size - left)
            try:
                for _ in range(3):
                    ward.acquire(exam)
                ward.end_open_exam()
                bench.ask(AwaitDelivery(0.5))
            except StandinError as error:
                assert "full" in str(error) or "No space left" in str(error)
                counts["refusals"] += 1
            ward.check_nothing_freed_early()
            filler.unlink()
            ward.end_open_exam()
            ward.drain()
        # A reply that cannot be written down is as good as lost, for as long as that lasts.
        counts |= ward.check_promises(lost_replies=20 * counts["fillings"])
    assert counts["refusals"]


def test_a_spool_file_that_is_cut_short(bench, ward, dice, counts):
    """It cannot be sent. It is never sent in part, holds up no other, and goes once it is whole."""
    counts["files"] = times(2, 30)
    with bench.daemon():
        for _ in range(counts["files"]):
            for hospital in ward.hospitals:
                hospital.faults.switch_on("pacs-reject")
            ward.exam(images=3)
            file = dice.choice(sorted(bench.spooled()))
            whole = file.read_bytes()
            os.truncate(file, dice.randrange(len(whole)))
            for hospital in ward.hospitals:
                hospital.faults.switch_off()
            eventually(lambda: {job.state for job in bench.ask(ListJobs())} == {"parked"})
            assert bench.spooled() == [file]
            assert not any(one.storage.path(file.stem).exists() for one in ward.hospitals)
            file.write_bytes(whole)
            bench.ask(Flush(JobChoice(everything=True)))
            ward.drain()
        counts |= ward.check_promises()


def overwrite(path, position, data):
    with path.open("r+b") as file:
        file.seek(position)
        file.write(data)


def damages(path, dice):
    size = path.stat().st_size
    page = dice.randrange(1, size // _PAGE) * _PAGE
    return [
        lambda: overwrite(path, 0, dice.randbytes(100)),
        lambda: os.truncate(path, page),
        path.unlink,
        lambda: os.truncate(path, 0),
        lambda: overwrite(path, page, bytes(_PAGE)),
        lambda: overwrite(path, page, dice.randbytes(_PAGE)),
        lambda: path.write_bytes(path.read_bytes().replace(b"Soak^Sam", b"So\xe5k^Sam")),
    ]


def test_a_damaged_database(bench, ward, dice, counts):
    counts["damages"] = times(7, 70)
    for round in range(counts["damages"]):
        with bench.daemon():
            ward.end_open_exam()
            ward.drain()
            ward.exam()
            ward.acquire(ward.start())
        ways = damages(bench.state / "spool.sqlite", dice)
        ways[round % len(ways)]()
        ward.check_nothing_freed_early()
    with bench.daemon():
        counts |= ward.check_promises(counts["damages"])
    counts["set aside"] = len(bench.spooled("damaged"))
    assert counts["set aside"] >= counts["damages"] // 3
    assert counts["exams"] == 2 * counts["damages"] and bench.spooled("undelivered") == []


def test_processes_that_share_a_state_folder(bench, ward, counts):
    choose(bench, "cs1")
    command = bench.command("exam", *UNSCHEDULED, "--images", 2)
    counts |= {"commands": 3 * times(1, 15), "turned away": 0}
    for _ in range(counts["commands"] // 3):
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        for process in [subprocess.Popen(command, **pipes) for _ in range(3)]:
            words = process.communicate()[1]
            assert process.returncode == 0 or "Another standin (process" in words
            counts["turned away"] += bool(process.returncode)
    with bench.daemon():
        assert "Another standin" in run_command(bench.command("run")).err
        counts |= ward.check_promises()
    assert counts["images"] == 2 * (counts["commands"] - counts["turned away"]) > 0
