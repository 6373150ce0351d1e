"""Applies the operator's network settings, and limits the link to the emulated device's speed."""

import math
import threading
from dataclasses import replace

from appliance.config.site import NetworkBackend
from appliance.control.requests import SetNetwork
from appliance.control.state import NetworkInfo
from appliance.errors import InputError
from appliance.plain import suggest
from hal.errors import HardwareError
from hal.network.base import SPEEDS, Network, NetworkSettings
from hal.network.manager import NetworkManager
from hal.network.simulated import SimulatedNetwork


def open_network(settings: NetworkBackend) -> Network:
    """Returns the back end that the site file names: the simulated one, or NetworkManager."""
    if settings.backend == "simulated":
        return SimulatedNetwork()
    return NetworkManager(settings.interface)


class Networking:
    """Changes the network's settings. A change is on trial, and reverts unless it is kept."""

    def __init__(self, network: Network, device_speeds: tuple[int, ...]) -> None:
        self.network, self.device_speeds = network, device_speeds
        self._lock = threading.RLock()
        # The settings that `follow_device` put on trial. They are tried only once.
        self._automatic_trial: NetworkSettings | None = None

    def info(self) -> NetworkInfo:
        """Returns the network's status and its settings, or why the settings cannot be read."""
        info = NetworkInfo(self.network.status(), device_speeds=self.device_speeds)
        try:
            seconds_left = self.network.on_trial()
            on_trial = None if seconds_left is None else math.ceil(seconds_left)
            return replace(info, settings=self.network.settings(), on_trial=on_trial)
        except HardwareError as error:
            return replace(info, problem=str(error))

    def change(self, wanted: SetNetwork) -> None:
        """Puts a change on trial.

        Settings that the request leaves out keep their values. The exception is a change of method,
        which clears the address, gateway and DNS servers.
        """
        with self._lock:
            self.network.apply(self._merged(self.network.settings(), wanted))
            self._automatic_trial = None

    def end_trial(self, keep: bool) -> None:
        """Keeps or reverts the change that is on trial."""
        with self._lock:
            self.network.confirm() if keep else self.network.revert()

    def follow_device(self) -> str | None:
        """Takes one step towards the device's link speed, if the settings say to follow it.

        Returns a problem, or None. Nobody may be there to keep the change, so it is kept as soon as
        the link comes up at the new speed.
        """
        with self._lock:
            info = self.info()
            if info.settings is None or not info.settings.follows_device:
                return None
            speed = self._device_speed()
            wanted = replace(info.settings, speed=speed, forced=False)
            if info.on_trial is not None:
                is_automatic = info.settings == self._automatic_trial
                if is_automatic and info.status.link and speed in (None, info.status.speed):
                    self.network.confirm()
                    self._automatic_trial = None
            elif wanted == self._automatic_trial:
                rate = f"{speed} Mbit/s" if speed else "own speed"
                return (
                    f"The link did not come up at the device's {rate}, so the change was undone. "
                    "Check the switch port, or set another speed."
                )
            elif wanted != info.settings:
                self._automatic_trial = wanted
                self.network.apply(wanted)
            return None

    def _device_speed(self) -> int | None:
        """Returns the speed to limit the link to, or None if the device needs no limit.

        A port can offer either all its speeds or a single one, so this is the device's fastest.
        """
        fastest = max(self.device_speeds, default=max(SPEEDS))
        return None if fastest == max(SPEEDS) else fastest

    def _merged(self, settings: NetworkSettings, wanted: SetNetwork) -> NetworkSettings:
        forced_mode = settings.forced and (settings.speed, settings.duplex)
        method = wanted.method or ("static" if wanted.address else settings.method)
        if method != settings.method:
            settings = replace(settings, method=method, address="", gateway="", dns=())
        settings = replace(
            settings,
            address=settings.address if wanted.address is None else wanted.address,
            gateway=settings.gateway if wanted.gateway is None else wanted.gateway,
            dns=settings.dns if wanted.dns is None else wanted.dns,
        )
        if wanted.speed is not None:
            speeds = {str(speed): speed for speed in SPEEDS}
            choices = {"auto": None, "device": self._device_speed(), **speeds}
            word = wanted.speed.strip().lower()
            if word not in choices:
                raise InputError(f"The speed cannot be '{wanted.speed}'. {suggest('', choices)}")
            follows = word == "device"
            settings = replace(settings, speed=choices[word], duplex="full", follows_device=follows)
        if wanted.duplex == "half" and settings.speed is None:
            raise InputError("Half duplex needs a speed of 10 or 100.")
        duplex = wanted.duplex or settings.duplex
        return replace(settings, duplex=duplex, forced=forced_mode == (settings.speed, duplex))
