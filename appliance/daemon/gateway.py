"""Runs the ECG gateway inside the daemon, if the site file names a folder to watch."""

import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from appliance.config.ecg import GatewaySettings
from appliance.control.requests import CheckGateway, GatewayPatient
from appliance.control.state import GatewayInfo
from appliance.errors import InputError, StandinError
from appliance.exam.record import Recorder
from appliance.gateway.folder import FolderBusy, check_apart
from appliance.gateway.worker import Call, Gateway
from appliance.plain import count
from hal import disk

_FILES_SHOWN = 500


class FolderWatch:
    """Keeps a Gateway for the site's folder, and in `info` what the screens show of it."""

    def __init__(self, site_file: Path, state: Path) -> None:
        self._protected_paths = site_file, state
        self._lock = threading.RLock()
        self._settings = GatewaySettings()
        self._gateway: Gateway | None = None
        self.info = GatewayInfo()

    def look(self, settings: GatewaySettings, call: Call, record: Recorder) -> None:
        """Scans the folder once, and updates `info`. Changed settings start a new Gateway."""
        with self._lock:
            if settings != self._settings:
                self._settings, self._gateway = settings, None
            try:
                self._work(call, record)
                problem = next(iter(self._gateway.stuck.values()), "") if self._gateway else ""
            except StandinError as error:
                problem = str(error)
            waiting = self._gateway.waiting()[:_FILES_SHOWN] if self._gateway else []
            self.info = GatewayInfo(str(settings.folder or ""), tuple(waiting), problem)

    def assign(self, name: str, given: GatewayPatient) -> None:
        """Gives a patient or an order to the waiting file `name`."""
        with self._lock:
            if self._gateway is None:
                raise StandinError("The daemon watches no folder. Set gateway.folder.")
            if given == GatewayPatient():
                raise InputError("Name a patient, or an order that has an accession number.")
            self._gateway.assign(name, given)
            left = tuple(file for file in self.info.waiting if file.name != name)
            self.info = replace(self.info, waiting=left)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stops scanning during the block. Afterwards a new Gateway starts afresh."""
        with self._lock:
            self._gateway = None
            yield

    def conditions(self) -> dict[Hashable, str]:
        """Returns the gateway's alarms, which the user can clear, each under its key."""
        info = self.info
        conditions: dict[Hashable, str] = {"gateway": info.problem} if info.problem else {}
        if waiting := len(info.waiting):
            files = count(waiting, "ECG file")
            conditions["waiting", waiting] = f"No patient is named for {files} (page 8)."
        return conditions

    def _work(self, call: Call, record: Recorder) -> None:
        settings = self._settings
        if settings.folder is None:
            return
        if self._gateway is None:
            check_apart(settings.folder, *self._protected_paths)
            given = call(CheckGateway(folder=str(settings.folder))).given
            with suppress(OSError):
                disk.make_folder(settings.folder)
            self._gateway = Gateway(settings.folder, settings.settle, given, call, record)
        with suppress(FolderBusy):
            self._gateway.work()
        # These lists are for the summary of `standin gateway`. In the daemon they would only grow.
        self._gateway.done.clear()
        self._gateway.failed.clear()
