"""Calls the real back end inside a NetworkLab, each time from a new process."""

import json
import os
import signal
import sys
from dataclasses import asdict, is_dataclass
from pathlib import Path

from hal import errors
from hal.network.base import NetworkSettings, NetworkStatus
from hal.network.manager import NetworkManager


class Client:
    """Has the methods of `Network`. With `killed`, the process gets SIGKILL after the call."""

    def __init__(self, lab, interface=None, user=0, killed=False):
        self._lab = lab
        self._setup = {"interface": interface, "user": user, "killed": killed}

    def status(self):
        return NetworkStatus(**_with_tuples(self._call("status")))

    def settings(self):
        return NetworkSettings(**_with_tuples(self._call("settings")))

    def apply(self, settings, *revert_after):
        self._call("apply", asdict(settings), *revert_after)

    def on_trial(self):
        return self._call("on_trial")

    def confirm(self):
        self._call("confirm")

    def revert(self):
        self._call("revert")

    def _call(self, method, *arguments):
        request = json.dumps(self._setup | {"method": method, "arguments": arguments})
        argv = [sys.executable, "-m", __name__]
        result = self._lab.run(argv, input=request, check=False)
        assert result.returncode == (-signal.SIGKILL if self._setup["killed"] else 0), result.stderr
        reply = json.loads(result.stdout)
        if "error" in reply:
            raise errors.HardwareError(reply["error"])
        return reply["result"]


def _with_tuples(fields):
    return fields | {"dns": tuple(fields["dns"])}


def _serve(interface, user, killed, method, arguments):
    # Only a NetworkLab has this, and anywhere else the call would change a real network.
    assert Path("/run/dbus/bus.conf").exists()
    os.setuid(user)
    if method == "apply":
        arguments[0] = NetworkSettings(**_with_tuples(arguments[0]))
    try:
        result = getattr(NetworkManager(interface), method)(*arguments)
        reply = {"result": asdict(result) if is_dataclass(result) else result}
    except errors.HardwareError as error:
        reply = {"error": str(error)}
    print(json.dumps(reply), flush=True)
    if killed:
        os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    _serve(**json.load(sys.stdin))
