"""The root helper, which does the few things for the daemon that need root.

Each run serves one request, whose verb must be one of a fixed set.
"""

import json
from contextlib import suppress
from typing import BinaryIO

from appliance.box import programs
from appliance.box.places import BoxPlaces
from appliance.errors import StandinError
from appliance.system import clock, logins
from appliance.wipe.system import wipe

_LONGEST_REQUEST = 1 << 18
_LINES_OF_LOG = 10_000
# The logs that never name a patient. The daemon's log does, and sudo's log repeats what an
# administrator typed.
_SAFE_LOGS = (
    "_TRANSPORT=kernel",
    "_PID=1",
    *(
        f"_SYSTEMD_UNIT={unit}.service"
        for unit in ("NetworkManager", "udisks2", "systemd-timesyncd", "standin-firewall")
    ),
)
_DAEMON_LOGS = ("_SYSTEMD_UNIT=standin.service", "_SYSTEMD_UNIT=standin-card.service")


def serve(places: BoxPlaces, requests: BinaryIO, replies: BinaryIO) -> None:
    """Reads one JSON request, carries it out, and writes a reply with a value or an error."""
    request = None
    with suppress(ValueError, RecursionError):
        request = json.loads(requests.readline(_LONGEST_REQUEST))
    try:
        reply = {"value": _carry_out(places, request)}
    except StandinError as error:
        reply = {"error": str(error)}
    except OSError as error:
        reply = {"error": f"Cannot change {error.filename}: {error.strerror}."}
    replies.write(json.dumps(reply).encode() + b"\n")
    replies.flush()


def _carry_out(places: BoxPlaces, request: object) -> str:
    match request:
        case {"verb": "shut-down", "arguments": {"restart": bool(restart)}}:
            programs.run("systemctl", "--no-block", "reboot" if restart else "poweroff")
            return "The box restarts." if restart else "The box shuts down."
        case {"verb": "set-time", "arguments": {"time": str(time), "zone": str(zone)}}:
            clock.set_clock(places, time, zone)
            return ""
        case {"verb": "add-keys", "arguments": {"text": str(text)}}:
            return logins.add_keys(places, text, "The list of keys")
        case {"verb": "forget-keys"}:
            return logins.forget_keys(places)
        case {"verb": "wipe"}:
            wipe(places)
            return ""
        case {"verb": "logs", "arguments": {"with_patients": bool(with_patients)}}:
            # To journalctl, "+" between two matches means "or".
            matches = " + ".join(_SAFE_LOGS + _DAEMON_LOGS if with_patients else _SAFE_LOGS).split()
            return programs.run("journalctl", "-o", "short-iso", f"-n{_LINES_OF_LOG}", *matches)
    raise StandinError("The box's helper does not know that request.")
