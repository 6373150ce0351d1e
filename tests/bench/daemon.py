"""What the daemon costs in memory and at rest, and how soon a command answers."""

import re
import time
from pathlib import Path

import psutil

from appliance.control.requests import Acquire, AwaitDelivery, EndExam, StartExam, TypedPatient
from tests.bench.measure import Row, execute, medians, site, timed
from tests.support.bench import COMMAND
from tests.support.terminal import Terminal

_LOOP_BYTES_A_SECOND, _IDLE_SECONDS = 800 * 600 * 3 * 30, 30


def peak_mb(bench, loop_bytes):
    with bench.daemon_process() as daemon:
        exam = bench.ask(StartExam(patient=TypedPatient("BENCH", "Bench^Mark")))
        bench.ask(Acquire(exam, kind="loop", seconds=loop_bytes / _LOOP_BYTES_A_SECOND))
        bench.ask(EndExam(exam))
        bench.ask(AwaitDelivery(600))
        assert bench.status().queue.total == 0
        status = Path(f"/proc/{daemon.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


def rows(folder):
    with site(folder, "mx1") as bench:
        for name, syntax in (("", "1.2.840.10008.1.2"), (" as JPEG", "1.2.840.10008.1.2.4.50")):
            bench.site["peers"]["sink"]["transfer_syntax"] = syntax
            half, whole = peak_mb(bench, 0.5e9), peak_mb(bench, 1e9)
            measured = f"{whole:.0f} MB; {half:.0f} MB for 0.5 GB"
            met = whole < 250 and whole < 1.1 * half
            yield Row(f"Peak memory, 1 GB loop{name}", measured, "250 MB, flat", met)
        with bench.daemon_process() as daemon, Terminal(bench.command("tui")) as screen:
            screen.sees("STANDIN:")
            process = psutil.Process(daemon.pid)
            process.cpu_percent()
            time.sleep(_IDLE_SECONDS)
            busy = process.cpu_percent()
            yield Row("Idle daemon with a screen", f"{busy:.1f}% of a core", "3%", busy < 3)
            for name, command in (
                ("status", bench.command("status")),
                ("--help", [*COMMAND, "--help"]),
            ):
                [seconds] = medians(lambda: timed(execute, command), rounds=15)  # noqa: B023
                yield Row(f"standin {name}", f"{seconds:.2f} s", "0.3 s", seconds < 0.3)
