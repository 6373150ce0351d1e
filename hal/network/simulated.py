"""A simulated network port, whose addresses come from the ranges reserved for documentation."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from hal.network.base import REVERT_SECONDS, NetworkSettings, NetworkStatus, nothing_on_trial
from hal.network.checks import check_trial_time, checked

UNPLUGGED = NetworkStatus(interface="sim0", mac="00:00:5e:00:53:01")
LEASE = NetworkSettings(address="192.0.2.50/24", gateway="192.0.2.1", dns=("192.0.2.53",))


class SimulatedNetwork:
    """`Network` that exists only in memory. With DHCP, the port gets the addresses of `LEASE`."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.RLock()
        self._plugged = True
        self._confirmed = NetworkSettings()
        self._trial = self._confirmed
        self._deadline: float | None = None

    def pull_cable(self) -> None:
        self._plugged = False

    def plug_cable(self) -> None:
        self._plugged = True

    def status(self) -> NetworkStatus:
        if not self._plugged:
            return UNPLUGGED
        settings = self.settings()
        source = LEASE if settings.method == "dhcp" else settings
        return replace(
            UNPLUGGED,
            link=True,
            speed=settings.speed or 1000,
            duplex=settings.duplex,
            address=source.address,
            gateway=source.gateway,
            dns=settings.dns or source.dns,
        )

    def settings(self) -> NetworkSettings:
        with self._lock:
            return self._confirmed if self.on_trial() is None else self._trial

    def apply(self, settings: NetworkSettings, revert_after: int = REVERT_SECONDS) -> None:
        settings = checked(settings)
        check_trial_time(revert_after)
        with self._lock:
            self._trial, self._deadline = settings, self._clock() + revert_after

    def on_trial(self) -> float | None:
        with self._lock:
            left = 0 if self._deadline is None else self._deadline - self._clock()
            return left if left > 0 else None

    def confirm(self) -> None:
        with self._lock:
            self._end_trial()
            self._confirmed = self._trial

    def revert(self) -> None:
        with self._lock:
            self._end_trial()

    def _end_trial(self) -> None:
        if self.on_trial() is None:
            raise nothing_on_trial()
        self._deadline = None
