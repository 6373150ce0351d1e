"""The real network back end, which reads from the kernel and sets through NetworkManager."""

import threading
import time
from dataclasses import replace

from hal.errors import HardwareError
from hal.network import kernel, trial
from hal.network.activation import SETTLING_SECONDS
from hal.network.base import REVERT_SECONDS, SPEEDS, NetworkSettings, NetworkStatus
from hal.network.bus import Bus, connect
from hal.network.checks import check_trial_time, checked
from hal.network.profile import FORCIBLE
from hal.network.snapshot import Snapshot, take_snapshot


class NetworkManager:
    """`Network` for a real wired port.

    With no interface named, it chooses the best wired port, and keeps to that port while it exists.
    """

    def __init__(self, interface: str | None = None) -> None:
        self._named = interface
        self._chosen = ""
        # Only changes take this lock, so that reading never waits for a change.
        self._changing = threading.Lock()

    def status(self) -> NetworkStatus:
        interface = self._interface()
        return kernel.read_status(interface) if interface else NetworkStatus()

    def settings(self) -> NetworkSettings:
        with connect() as bus:
            port = self._snapshot(bus)
        in_force = port.trial or port.original
        return in_force.settings() if in_force else NetworkSettings()

    def apply(self, settings: NetworkSettings, revert_after: int = REVERT_SECONDS) -> None:
        """Put the settings on trial, forcing the link's speed if negotiation does not give it.

        This waits a few seconds for a static address to be up, but does not wait for a DHCP server.
        """
        settings = checked(settings)
        check_trial_time(revert_after)
        with self._changing, connect() as bus:
            has_speed = self.status().speed in SPEEDS
            trial.begin(bus, self._snapshot(bus), settings, revert_after)
            if has_speed and self._must_be_forced(settings):
                trial.begin(bus, self._snapshot(bus), replace(settings, forced=True), revert_after)

    def on_trial(self) -> float | None:
        with connect() as bus:
            port = self._snapshot(bus)
        return port.checkpoint.seconds_left if port.trial and port.checkpoint else None

    def confirm(self) -> None:
        with self._changing, connect() as bus:
            trial.keep(bus, self._snapshot(bus))

    def revert(self) -> None:
        with self._changing, connect() as bus:
            trial.roll_back(bus, self._snapshot(bus))

    def _must_be_forced(self, wanted: NetworkSettings) -> bool:
        """Wait for the wanted speed and duplex, and return True if the link has others instead.

        A switch port that is fixed to one mode does not negotiate, and neither do some drivers.
        """
        if wanted.forced or wanted.speed not in FORCIBLE:
            return False
        deadline = time.monotonic() + SETTLING_SECONDS
        while ((status := self.status()).speed, status.duplex) != (wanted.speed, wanted.duplex):
            if time.monotonic() >= deadline:
                return status.link
            time.sleep(0.1)
        return False

    def _interface(self) -> str:
        if self._named:
            return self._named
        ports = kernel.wired_ports()
        if self._chosen not in ports:
            self._chosen = next(iter(ports), "")
        return self._chosen

    def _snapshot(self, bus: Bus) -> Snapshot:
        interface = self._interface()
        if not interface:
            raise HardwareError("This machine has no wired network port. Plug in an adapter.")
        port = take_snapshot(bus, interface)
        # A restart of NetworkManager loses the checkpoint but not the trial profile, because an
        # in-memory profile is really a file in /run. Nobody confirmed that profile, so whichever
        # process notices it ends the trial.
        if port.trial and not port.checkpoint:
            trial.discard(bus, port.trial)
            port = take_snapshot(bus, interface)
        return port
