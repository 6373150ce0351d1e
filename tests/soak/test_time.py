import time

import psutil
import time_machine

from appliance.control.requests import AwaitDelivery
from tests.soak.ward import FULL, times
from tests.support.programs import eventually

_HOUR, _YEAR = 3600, 365 * 86_400


def test_a_clock_that_jumps(bench, ward, dice, counts):
    """In mid-exam, and while a back-off runs. No flush helps it on."""
    bench.site["retention"] = {"days": 1}
    counts["jumps"] = times(4, 100)
    with time_machine.travel(time.time()) as clock, bench.daemon():
        for round in range(counts["jumps"] // 2):
            bench.hospital.faults.switch_on("pacs-reject")
            jump = dice.choice((1, _HOUR, 10 * _YEAR)) * (-1) ** round
            ward.acquire(exam := ward.start())
            clock.shift(jump)
            ward.acquire(exam)
            ward.end_open_exam()
            ward.exam(images=1)
            clock.shift(-jump)
            ward.check_nothing_freed_early()
            bench.hospital.faults.switch_off()
            bench.until(lambda state: state.queue.total == 0)
        counts |= ward.check_promises()


def test_exams_in_a_row(bench, ward, counts):
    bench.site["retention"] = {"exams": times(5, 100)}
    half = times(25, 500)

    def after_half():
        logged = log.stat().st_size
        for _ in range(half):
            bench.ask(AwaitDelivery(60, ward.exam()))
        eventually(
            lambda: process.num_threads() <= threads and process.num_fds() <= descriptors,
            "as few threads and descriptors as at the start",
        )
        # The database's log has a bound of its own, which a short run does not reach.
        files = [one for one in bench.state.rglob("*") if FULL or not one.name.endswith("-wal")]
        return {
            "MB of memory": process.memory_info().rss / 1e6,
            "MB on disk": sum(one.stat().st_size for one in files) / 1e6,
            "log bytes an exam": (log.stat().st_size - logged) / half,
        }

    with bench.daemon_process() as daemon:
        log, process = bench.folder / "daemon.log", psutil.Process(daemon.pid)
        bench.ask(AwaitDelivery(60, ward.exam()))
        threads, descriptors = process.num_threads(), process.num_fds()
        first, second = after_half(), after_half()
        counts |= ward.check_promises()
    counts |= {"threads": threads, "descriptors": descriptors}
    counts |= {name: f"{first[name]:.1f} then {second[name]:.1f}" for name in first}
    # A short run ends before the trace is full.
    assert all(second[name] <= first[name] * times(1.25, 1.05) for name in first), counts
