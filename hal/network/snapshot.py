"""What NetworkManager has for one port: its device, its profiles and any checkpoint."""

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
    path: str
    seconds_left: float


@dataclass(frozen=True)
class Snapshot:
    interface: str
    device: str
    state: int
    carrier: bool
    # NetworkManager only watches: another program gave the port its address.
    external: bool
    # The active one, then in the order in which NetworkManager would try them.
    confirmed: list[ConnectionProfile]
    trial: ConnectionProfile | None
    checkpoint: Checkpoint | None

    @property
    def original(self) -> ConnectionProfile | None:
        """The confirmed profile that a change starts from."""
        found = (old for old in self.confirmed if not self.trial or self.trial.is_copy_of(old))
        return next(found, None)


def take_snapshot(bus: Bus, interface: str) -> Snapshot:
    objects = bus.objects()
    path = _find_device(objects, interface)
    device, wired = objects[path]["Device"], objects[path]["Device.Wired"]
    active = properties(objects, device["ActiveConnection"], "Connection.Active").get("Connection")
    mac = bytes.fromhex((wired["PermHwAddress"] or wired["HwAddress"]).replace(":", ""))
    # A profile that is up on another port is that port's.
    elsewhere = {
        found["Connection"]
        for found in _all(objects, "Connection.Active").values()
        if found["Devices"] and path not in found["Devices"]
    }
    profiles = [
        profile
        for profile in _read_profiles(bus, objects)
        if profile.suits(interface, mac) and profile.path not in elsewhere
    ]
    profiles.sort(
        key=lambda p: (
            p.path == active,
            p.autoconnects,
            p.priority,
            p.get("connection", "timestamp", 0),
        ),
        reverse=True,
    )
    return Snapshot(
        interface=interface,
        device=path,
        state=device["State"],
        carrier=wired["Carrier"],
        external=bool(
            properties(objects, active or "", "Settings.Connection").get("Flags", 0) & _EXTERNAL
        ),
        confirmed=[profile for profile in profiles if not profile.on_trial],
        trial=next((profile for profile in profiles if profile.on_trial), None),
        checkpoint=_find_checkpoint(objects, path),
    )


def properties(objects: Objects, path: str, interface: str) -> dict[str, Any]:
    return objects.get(path, {}).get(interface, {})


def _all(objects: Objects, interface: str) -> dict[str, dict[str, Any]]:
    return {path: found[interface] for path, found in objects.items() if interface in found}


def _find_device(objects: Objects, interface: str) -> str:
    for path, device in _all(objects, "Device").items():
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
    for path in _all(objects, "Settings.Connection"):
        # It may be gone by now, or private to another user.
        with suppress(NetworkManagerError, NotAllowed):
            profiles.append(
                ConnectionProfile(bus.call(path, "Settings.Connection.GetSettings")[0], path)
            )
    return profiles


def _find_checkpoint(objects: Objects, device: str) -> Checkpoint | None:
    for path, found in _all(objects, "Checkpoint").items():
        if device in found["Devices"]:
            ends = found["Created"] / 1000 + found["RollbackTimeout"]
            return Checkpoint(path, max(ends - time.clock_gettime(time.CLOCK_BOOTTIME), 0.0))
    return None
