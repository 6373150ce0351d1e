"""Watches the hardware for the daemon: the network, the board's health, the box and sticks."""

import time
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from appliance.box.machine import Machine
from appliance.box.networking import Networking, open_network
from appliance.control.state import BoxInfo, NetworkInfo
from appliance.errors import SpoolError
from appliance.site_setup import Setup
from appliance.spool.jobs import LocalService, PeerQueue
from appliance.spool.outputs import STICK
from appliance.spool.sticks import open_media
from appliance.station.station import Station
from hal.errors import HardwareError
from hal.health import HOT_CELSIUS, Health, HealthReading

# NetworkManager's settings cost more to read than the kernel's, and seldom change.
_SETTINGS_SECONDS = 10


class BoardMonitor:
    """Holds the latest readings, and works out which alarms they raise."""

    def __init__(
        self, setup: Setup, health: Health, state: Path, machine: Machine | None = None
    ) -> None:
        self.machine, self.box = machine or Machine(None), BoxInfo()
        self._lasting, self._passing = map(self.machine.notices, ("lasting", "passing"))
        self._setup, self._health, self._state = setup, health, state
        self.networking = Networking(open_network(setup.site.network), setup.profile.link_speeds)
        self.network = NetworkInfo()
        self.health: HealthReading | None = None
        self._settings_due, self._speed_problem = 0.0, ""

    def use(self, setup: Setup) -> None:
        """Switches to new settings."""
        if setup.site.network != self._setup.site.network:
            self.networking = Networking(open_network(setup.site.network), ())
        self.networking.device_speeds = setup.profile.link_speeds
        self._setup, self._settings_due = setup, 0

    def look(self) -> None:
        """Refreshes the box's facts, the board's health and the link's status.

        This is quick, since it only asks the kernel and reads a few small files.
        """
        self.box = self.machine.info()
        self.health = self._health.read(self._state)
        self.network = replace(self.network, status=self.networking.network.status())

    def refresh_settings(self) -> None:
        """Rereads the network's settings when they are due, and follows the device's link speed.

        This may wait for NetworkManager.
        """
        if time.monotonic() < self._settings_due and self.network.on_trial is None:
            return
        self._settings_due = time.monotonic() + _SETTINGS_SECONDS
        info = self.networking.info()
        self._speed_problem = ""
        if info.settings and info.settings.follows_device:
            try:
                self._speed_problem = self.networking.follow_device() or ""
            except HardwareError as error:
                self._speed_problem = str(error)
            info = self.networking.info()
        self.network = info

    def lasting_alarms(self) -> list[str]:
        """Returns the alarms that the user cannot clear."""
        is_named = self._setup.site.network.backend != "auto"
        return self._lasting + ([self.network.problem] if is_named and self.network.problem else [])

    def conditions(self) -> dict[Hashable, str]:
        """Returns the alarms that the user can clear, each under a key that identifies it."""
        status, health = self.network.status, self.health
        conditions: dict[Hashable, str] = {notice: notice for notice in self._passing}
        conditions["speed"] = self._speed_problem
        if status.interface and not status.link and self._setup.has_remote_peer():
            conditions["link"] = f"{status.interface} has no link. Check the cable and the switch."
        if health and health.under_voltage:
            conditions["power"] = (
                "The supply's voltage is too low, which can corrupt the card. Use a stronger one."
            )
        if health and (health.celsius or 0) >= HOT_CELSIUS:
            conditions["heat"] = f"The board is above {HOT_CELSIUS} °C. Give it air."
        return {key: words for key, words in conditions.items() if words}


class StickWatch:
    """Compares the sticks that are plugged in with those of the previous check."""

    def __init__(self) -> None:
        self._seen: set[tuple[str, str]] = set()

    def one_arrived(self, station: Station) -> bool:
        """Whether the sticks have changed since the last call, and at least one is plugged in.

        It looks for sticks only while an export is waiting for one.
        """
        before, self._seen = self._seen, set()
        with suppress(HardwareError, SpoolError):
            if PeerQueue(LocalService.MEDIA, STICK) in station.spool.jobs.queues():
                media = open_media(station.setup.site.media).find()
                self._seen = {(medium.device, medium.uuid) for medium in media}
        return bool(self._seen) and self._seen != before
