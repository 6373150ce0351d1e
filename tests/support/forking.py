"""Runs commands as forks of a process that has imported Standin, which saves a second each.

This file is also that process. A fork is a whole run of `standin`, with its own streams and exit.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path


def _environment():
    return {key: value for key, value in os.environ.items() if key != "PYTEST_CURRENT_TEST"}


class Forks:
    def __init__(self):
        self._environment, self._parent = _environment(), None
        self._lock, self._started_afresh = threading.Lock(), set()
        atexit.register(self._stop)

    def run(self, name, arguments):
        """Returns the finished process, or None if the caller must start a new Python itself.

        That is so for the first use of each command's `name`, so that its own imports are tested,
        and while another thread's command runs.
        """
        is_first = name not in self._started_afresh
        self._started_afresh.add(name)
        if is_first or not self._lock.acquire(False):
            return None
        try:
            with tempfile.TemporaryDirectory() as folder:
                out, err = Path(folder, "out"), Path(folder, "err")
                code = self._ask([arguments, str(Path.cwd()), str(out), str(err)])
                return subprocess.CompletedProcess(
                    arguments, code, out.read_text(), err.read_text()
                )
        except BaseException:
            self._stop()
            raise
        finally:
            self._lock.release()

    def _ask(self, request):
        if _environment() != self._environment:
            self._stop()
            self._environment = _environment()
        self._parent = self._parent or subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        print(json.dumps(request), file=self._parent.stdin, flush=True)
        return int(self._parent.stdout.readline())

    def _stop(self):
        if parent := self._parent:
            self._parent = None
            os.killpg(parent.pid, signal.SIGKILL)
            parent.communicate()


def _fork_for_each_request():
    """Returns only in a fork, once that has the request's arguments, folder and streams."""
    for line in sys.stdin:
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        sys.argv[1:], folder, out, err = json.loads(line)
        os.chdir(folder)
        for number, path in enumerate((os.devnull, out, err)):
            with Path(path).open("w" if number else "r") as stream:
                os.dup2(stream.fileno(), number)
        return
    sys.exit()


if __name__ == "__main__":
    import gc

    import appliance.cli.exam_runner
    import appliance.handlers.table
    import appliance.station.station  # noqa: F401
    from appliance.cli.main import main

    # Or each fork would copy, and at its exit go through, all that has been imported.
    gc.freeze()
    _fork_for_each_request()
    main()
