"""The machine that the daemon runs on. Whatever needs root goes to the helper in `system/`."""

import json
import os
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from appliance.box.keys import read_keys
from appliance.box.places import FILES, MEDIA, BoxPlaces
from appliance.control.state import BoxInfo, KeyRow
from appliance.errors import StandinError

_HELPER_SECONDS = 180
_KEY_FILES = (("operator", "card"), ("operator", "added"), ("admin", "card"))


class Machine:
    """Reads facts about the machine and, on an installed box, sends requests to the root helper."""

    def __init__(self, helper: Path | None, places: BoxPlaces | None = None) -> None:
        """`helper` is the helper's socket.

        Without it the machine is not a box, and is left alone.
        """
        self._helper, self._places = helper, places or BoxPlaces()

    @classmethod
    def of_this_process(cls) -> Self:
        """Returns the machine, which is a box if $STANDIN_HELPER names the helper's socket."""
        helper = os.environ.get("STANDIN_HELPER")
        return cls(Path(helper) if helper else None)

    @property
    def is_box(self) -> bool:
        return self._helper is not None

    @property
    def files_folder(self) -> Path:
        """The folder of the operator's files on a box."""
        return self._places.at(FILES)

    @property
    def media_folder(self) -> Path:
        """The folder in which a box mounts sticks."""
        return self._places.at(MEDIA)

    def info(self) -> BoxInfo:
        """Returns the host name, time and zone and, on a box, the SSH fingerprint and keys."""
        # Without this, a changed time zone would take effect only when the daemon next starts.
        time.tzset()
        zone = str(self._places.at("/etc/localtime").resolve()).partition("zoneinfo/")[2] or "UTC"
        now = time.strftime("%Y-%m-%d %H:%M")
        if not self.is_box:
            return BoxInfo(False, socket.gethostname(), now, zone)
        host_keys = read_keys([self._places.host_key.with_suffix(".pub")])[0]
        keys = tuple(
            KeyRow(login, source, key.fingerprint, key.comment, key.line)
            for login, source in _KEY_FILES
            for key in read_keys([self._places.keys(login, source)])[0]
        )
        fingerprint = host_keys[0].fingerprint if host_keys else ""
        return BoxInfo(True, socket.gethostname(), now, zone, fingerprint, keys)

    def notices(self, kind: str) -> list[str]:
        """Returns the problems noted at boot. `kind` is as in `BoxPlaces.notices`."""
        with suppress(OSError):
            if self.is_box:
                return self._places.notices(kind).read_text(errors="replace").splitlines()
        return []

    def ask(self, verb: str, **arguments: object) -> str:
        """Sends a request to the root helper and returns its answer.

        Raises StandinError if the request fails or the machine is not a box.
        """
        if self._helper is None:
            raise StandinError(
                "Only an installed box does that. Use this machine's own tools instead."
            )
        try:
            with socket.socket(socket.AF_UNIX) as helper:
                helper.settimeout(_HELPER_SECONDS)
                helper.connect(str(self._helper))
                helper.sendall(json.dumps({"verb": verb, "arguments": arguments}).encode() + b"\n")
                with helper.makefile("rb") as stream:
                    reply = json.loads(stream.readline())
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "it gave no answer"
            raise StandinError(
                f"The box's helper failed: {cause}. See: journalctl -u 'standin-system*'"
            ) from error
        if "error" in reply:
            raise StandinError(reply["error"])
        return str(reply["value"])
