"""Where a request is carried out: in the daemon, or in a command that works alone."""

from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

from appliance.box.networking import Networking, open_network
from appliance.config.site import NetworkBackend
from appliance.ecg.inputs import open_monitor
from appliance.ecg.monitor import Monitor
from appliance.errors import InputError
from appliance.exam.record import Entry, EntryKind
from appliance.site_setup import Setup
from appliance.spool.journal import Observer
from appliance.spool.spool import Spool
from appliance.station.station import Station


class Host(Protocol):
    def setup(self) -> Setup: ...

    def spool(self, *, own: bool) -> Spool: ...

    def station(self) -> Station: ...

    def networking(self) -> Networking: ...

    def ecg(self) -> Monitor: ...

    def deliver(self) -> None:
        """There is new work to send."""

    def rest(self) -> None:
        """The caller waits no longer."""


class InProcessHost:
    """Opens no more than a request needs, so that `echo` takes no lock and `history` no site."""

    def __init__(self, site_file: Path, state: Path, observer: Observer) -> None:
        self.site_file, self._state, self._observer = site_file, state, observer
        self._setup: Setup | None = None
        self._station: Station | None = None
        self._opened = ExitStack()

    def close(self) -> None:
        self._opened.close()

    def setup(self) -> Setup:
        if self._setup is None:
            self._setup = Setup.load(self.site_file)
            for words in self._setup.warnings:
                self._observer(None, Entry(EntryKind.WARNING, words))
        return self._setup

    def spool(self, *, own: bool) -> Spool:
        if self._station:
            return self._station.spool
        return self._opened.enter_context(Spool(self._state, own=own, observer=self._observer))

    def station(self) -> Station:
        if self._station is None:
            station = Station(self.setup(), self._state, self._observer)
            self._station = self._opened.enter_context(station)
        return self._station

    def networking(self) -> Networking:
        if not self.site_file.exists():
            return Networking(open_network(NetworkBackend()), ())
        setup = self.setup()
        if setup.site.network.backend == "simulated":
            raise InputError("A simulated network exists only in the daemon: `standin run`.")
        return Networking(open_network(setup.site.network), setup.profile.link_speeds)

    def ecg(self) -> Monitor:
        """Without the spool, which another command may hold, and with no site file the heart."""
        monitor = open_monitor(self.setup().site.ecg if self.site_file.exists() else None)
        self._opened.callback(monitor.stop)
        return monitor

    def deliver(self) -> None:
        station = self.station()
        if not station.dispatcher.is_alive():
            station.go_online()

    def rest(self) -> None:
        self.station().go_offline()
