"""Starts and ends the worker processes on the master's own machine."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# This variable gives a worker its master's process ID, so that it ends if the master is killed.
MASTER_PROCESS = "STANDIN_LOAD_MASTER"
_EXIT_SECONDS = 2


@contextmanager
def local_workers(
    number: int, site_file: Path, master: str, confirmed: bool
) -> Iterator[list[subprocess.Popen[bytes]]]:
    """Starts workers that join the master at the address `master`, and ends them after the block.

    `confirmed` means that the user has agreed to load peers that are not on loopback.
    """
    command = [sys.executable, "-P", "-m", "appliance", "--config", str(site_file)]
    command += ["load", "--join", master, *(["--yes"] if confirmed else [])]
    # A worker's own error output is not needed, since it tells the master what went wrong.
    messages = None if os.environ.get("STANDIN_DEBUG") else subprocess.DEVNULL
    processes: list[subprocess.Popen[bytes]] = []
    try:
        for _ in range(number):
            # Each worker gets a session of its own, so that Ctrl-C reaches only the master.
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=messages,
                env=os.environ | {MASTER_PROCESS: str(os.getpid())},
                start_new_session=True,
            )
            processes.append(process)
        yield processes
    finally:
        deadline = time.monotonic() + _EXIT_SECONDS
        for process in processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0, deadline - time.monotonic()))
            process.kill()
            process.wait()
