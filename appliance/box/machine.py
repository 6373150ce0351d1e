"""The machine under the daemon. What needs root is asked of the helper in `system/`."""

import json
import os
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from appliance.box.keys import read_keys
from appliance.box.places import FILES, BoxPlaces
from appliance.control.state import BoxInfo, KeyRow
from appliance.errors import StandinError

_HELPER_SECONDS = 180
_KEY_FILES = (("operator", "card"), ("operator", "added"), ("admin", "card"))


class Machine:
    def __init__(self, helper: Path | None, places: BoxPlaces | None = None) -> None:
        """With no helper it is somebody's computer and no box, and is left alone."""
        self._helper, self._places = helper, places or BoxPlaces()

    @classmethod
    def of_this_process(cls) -> Self:
        helper = os.environ.get("STANDIN_HELPER")
        return cls(Path(helper) if helper else None)

    @property
    def is_box(self) -> bool:
        return self._helper is not None

    @property
    def files_folder(self) -> Path:
        return self._places.at(FILES)

    def info(self) -> BoxInfo:
        # Else a zone that was changed would count only from the next start.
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
        with suppress(OSError):
            if self.is_box:
                return self._places.notices(kind).read_text(errors="replace").splitlines()
        return []

    def ask(self, verb: str, **arguments: object) -> str:
        if self._helper is None:
            raise StandinError(
                "Only an installed box does that. On this machine, use its own tools."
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
