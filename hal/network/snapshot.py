"""Reads what NetworkManager has for one port: its device, its profiles and any checkpoint."""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hal.errors import HardwareError
from hal.network.bus import Bus, NetworkManagerError, NotAllowed, Objects
from hal.network.profile import ConnectionProfile

# NMDeviceState
UNMANAGED, UNAVAILABLE, IP_CONFIG, ACTIVATED = 10, 20, 70, 100
# NMSettingsConnectionFlags
_EXTERNAL = 0x8


@dataclass(frozen=True)
class Checkpoint:
    """A NetworkManager checkpoint: its object path, and the time until it rolls back."""

    path: str
    seconds_left: float


@dataclass(frozen=True)
class Snapshot:
    """One port as NetworkManager sees it at one instant."""

    interface: str
    # The device's D-Bus object path.
    device: str
    # An NMDeviceState.
    state: int
    carrier: bool
    # Whether another program gave the port its address, so that NetworkManager only watches.
    external: bool
    # The port's profiles that are not on trial: the active profile first, and then the others in
    # the order in which NetworkManager would try them.
    confirmed: list[ConnectionProfile]
    trial: ConnectionProfile | None
    checkpoint: Checkpoint | None

    @property
    def original(self) -> ConnectionProfile | None:
        """The confirmed profile that a change starts from."""
        candidates = (old for old in self.confirmed if not self.trial or self.trial.is_copy_of(old))
        return next(candidates, None)


def take_snapshot(bus: Bus, interface: str) -> Snapshot:
    """Read the port's state. Raises HardwareError unless it is a managed, wired port."""
    objects = bus.objects()
    path = _find_device(objects, interface)
    device, wired = objects[path]["Device"], objects[path]["Device.Wired"]
    active = properties(objects, device["ActiveConnection"], "Connection.Active").get("Connection")
    mac = bytes.fromhex((wired["PermHwAddress"] or wired["HwAddress"]).replace(":", ""))
    # A profile that is active on another port belongs to that port.
    elsewhere = {
        connection["Connection"]
        for connection in _objects_with(objects, "Connection.Active").values()
        if connection["Devices"] and path not in connection["Devices"]
    }
    profiles = [
        profile
        for profile in _read_profiles(bus, objects)
        if profile.suits(interface, mac) and profile.path not in elsewhere
    ]

    def rank(profile: ConnectionProfile) -> tuple[bool, bool, int, int]:
        last_used = profile.get("connection", "timestamp", 0)
        return profile.path == active, profile.autoconnects, profile.priority, last_used

    profiles.sort(key=rank, reverse=True)
    flags = properties(objects, active or "", "Settings.Connection").get("Flags", 0)
    return Snapshot(
        interface=interface,
        device=path,
        state=device["State"],
        carrier=wired["Carrier"],
        external=bool(flags & _EXTERNAL),
        confirmed=[profile for profile in profiles if not profile.on_trial],
        trial=next((profile for profile in profiles if profile.on_trial), None),
        checkpoint=_find_checkpoint(objects, path),
    )


def properties(objects: Objects, path: str, interface: str) -> dict[str, Any]:
    """Return the properties of one interface of an object, or {} if either is missing."""
    return objects.get(path, {}).get(interface, {})


def _objects_with(objects: Objects, interface: str) -> dict[str, dict[str, Any]]:
    return {path: entry[interface] for path, entry in objects.items() if interface in entry}


def _find_device(objects: Objects, interface: str) -> str:
    for path, device in _objects_with(objects, "Device").items():
        if device["Interface"] != interface or not device["Real"]:
            continue
        if "Device.Wired" not in objects[path]:
            raise HardwareError(f"{interface} is not a wired port. Choose one from: nmcli device")
        if device["State"] <= UNMANAGED:
            raise HardwareError(
                f"NetworkManager does not manage {interface}. Take it out of "
                f"/etc/network/interfaces, or try: sudo nmcli device set {interface} managed yes"
            )
        return path
    raise HardwareError(
        f"There is no network port {interface!r}. Plug its adapter in, or choose one from: "
        "nmcli device"
    )


def _read_profiles(bus: Bus, objects: Objects) -> list[ConnectionProfile]:
    profiles = []
    for path in _objects_with(objects, "Settings.Connection"):
        # The profile may be gone by now, or private to another user.
        with suppress(NetworkManagerError, NotAllowed):
            sections = bus.call(path, "Settings.Connection.GetSettings")[0]
            profiles.append(ConnectionProfile(sections, path))
    return profiles


def _find_checkpoint(objects: Objects, device: str) -> Checkpoint | None:
    for path, checkpoint in _objects_with(objects, "Checkpoint").items():
        if device in checkpoint["Devices"]:
            ends = checkpoint["Created"] / 1000 + checkpoint["RollbackTimeout"]
            return Checkpoint(path, max(ends - time.clock_gettime(time.CLOCK_BOOTTIME), 0.0))
    return None
