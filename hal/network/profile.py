"""Converts `NetworkSettings` to a NetworkManager connection profile, and back. It does no I/O."""

import sys
from copy import deepcopy
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import Any
from uuid import uuid4

from hal.network.base import NetworkSettings

# A profile's contents: by section and then key, the D-Bus signature and the value.
Sections = dict[str, dict[str, tuple[str, Any]]]

WIRED = "802-3-ethernet"
HIGHEST_PRIORITY = 999
CONFLICT_PROBE_MS = 500
# The speeds, in Mbit/s, that can be set without auto-negotiation.
FORCIBLE = (10, 100)

# Our keys in a profile's user data.
_FOLLOWS_DEVICE = "standin.follows-device"
# Marks a trial profile. The value is the UUID of the profile that it was copied from.
_ON_TRIAL = "standin.on-trial-for"


@dataclass(frozen=True)
class ConnectionProfile:
    """A NetworkManager connection profile."""

    sections: Sections
    # The profile's D-Bus object path. It is empty until the profile is added to NetworkManager.
    path: str = ""

    def get(self, section: str, key: str, default: Any = None) -> Any:
        """Return a setting's value without its D-Bus signature, or `default` if it is not set."""
        return self.sections.get(section, {}).get(key, ("", default))[1]

    @property
    def name(self) -> str:
        return str(self.get("connection", "id"))

    @property
    def uuid(self) -> str:
        return str(self.get("connection", "uuid", "none"))

    @property
    def priority(self) -> int:
        return int(self.get("connection", "autoconnect-priority", 0))

    @property
    def autoconnects(self) -> bool:
        return bool(self.get("connection", "autoconnect", True))

    @property
    def on_trial(self) -> bool:
        return _ON_TRIAL in self.get("user", "data", {})

    @property
    def for_one_port(self) -> bool:
        """Whether the profile is tied to one port, by interface name or MAC address."""
        return bool(self.get("connection", "interface-name") or self.get(WIRED, "mac-address"))

    def is_copy_of(self, other: "ConnectionProfile") -> bool:
        """Whether this is a trial profile that was copied from `other`."""
        return bool(self.get("user", "data", {}).get(_ON_TRIAL) == other.uuid)

    def suits(self, interface: str, mac: bytes) -> bool:
        """Whether this is a wired profile that the port with this name and MAC address may use."""
        return bool(
            self.get("connection", "type") == WIRED
            and self.get("connection", "interface-name", interface) == interface
            and self.get(WIRED, "mac-address", mac) == mac
        )

    def settings(self) -> NetworkSettings:
        static = self.get("ipv4", "method") == "manual"
        addresses = self.get("ipv4", "address-data", []) if static else []
        servers = self.get("ipv4", "dns", [])
        return NetworkSettings(
            method="static" if static else "dhcp",
            address=next((f"{a['address'][1]}/{a['prefix'][1]}" for a in addresses), ""),
            gateway=self.get("ipv4", "gateway", "") if static else "",
            dns=tuple(str(IPv4Address(server.to_bytes(4, sys.byteorder))) for server in servers),
            speed=self.get(WIRED, "speed") or None,
            duplex="half" if self.get(WIRED, "duplex") == "half" else "full",
            follows_device=self.get("user", "data", {}).get(_FOLLOWS_DEVICE) == "yes",
            forced=bool(self.get(WIRED, "speed")) and not self.get(WIRED, "auto-negotiate", False),
        )


def blank(interface: str) -> ConnectionProfile:
    """Return a minimal wired profile, named after the interface."""
    connection = {
        "id": ("s", f"Standin {interface}"),
        "type": ("s", WIRED),
        # 0 means to retry for ever: the DHCP server may be switched on after the box.
        "autoconnect-retries": ("i", 0),
    }
    return ConnectionProfile({"connection": connection})


def for_trial(
    base: ConnectionProfile,
    interface: str,
    settings: NetworkSettings,
    earlier: ConnectionProfile | None,
) -> Sections:
    """Return a copy of `base` with the settings applied, marked as on trial.

    The copy has the highest priority, so that it wins over `base` when a cable is plugged in. If an
    `earlier` trial profile exists, the copy takes its UUID.
    """
    sections = _editable(base)
    sections["connection"].pop("timestamp", None)
    sections["connection"] |= {
        "id": ("s", f"{base.name} (on trial)"),
        "uuid": ("s", earlier.uuid if earlier else str(uuid4())),
        "interface-name": ("s", interface),
        "autoconnect": ("b", True),
        "autoconnect-priority": ("i", HIGHEST_PRIORITY),
    }
    _set_ipv4(sections.setdefault("ipv4", {}), settings)
    _set_link(sections.setdefault(WIRED, {}), settings)
    _set_user_data(sections, _FOLLOWS_DEVICE, "yes" if settings.follows_device else "")
    _set_user_data(sections, _ON_TRIAL, base.uuid)
    return sections


def for_keeping(trial: ConnectionProfile, name: str, priority: int) -> Sections:
    """Return the trial profile with its final name and priority, no longer marked as on trial."""
    sections = _editable(trial)
    sections["connection"] |= {"id": ("s", name), "autoconnect-priority": ("i", priority)}
    _set_user_data(sections, _ON_TRIAL, "")
    return sections


def _editable(profile: ConnectionProfile) -> Sections:
    sections = deepcopy(profile.sections)
    # Drop the deprecated keys, which would win over "address-data" and "route-data".
    for family in ("ipv4", "ipv6"):
        for key in ("addresses", "routes"):
            sections.get(family, {}).pop(key, None)
    return sections


def _set_ipv4(ipv4: dict[str, tuple[str, Any]], settings: NetworkSettings) -> None:
    for key in ("address-data", "gateway", "dns-data"):
        ipv4.pop(key, None)
    static = settings.method == "static"
    ipv4["method"] = ("s", "manual" if static else "auto")
    # Each server is a number whose bytes in memory are the address. That is the only form that
    # every version of NetworkManager reads.
    servers = [int.from_bytes(IPv4Address(server).packed, sys.byteorder) for server in settings.dns]
    ipv4["dns"] = ("au", servers)
    ipv4["ignore-auto-dns"] = ("b", bool(settings.dns) and not static)
    if static:
        address, prefix = settings.address.split("/")
        entry = {"address": ("s", address), "prefix": ("u", int(prefix))}
        ipv4["address-data"] = ("aa{sv}", [entry])
        ipv4["dad-timeout"] = ("i", CONFLICT_PROBE_MS)
    if settings.gateway:
        ipv4["gateway"] = ("s", settings.gateway)
        ipv4.pop("never-default", None)


def _set_link(wired: dict[str, tuple[str, Any]], settings: NetworkSettings) -> None:
    # Unless the speed is forced, negotiation stays on and that speed is the only mode offered.
    # Gigabit cannot be forced, and a switch that gets no offer falls back to half duplex.
    wired["auto-negotiate"] = ("b", not (settings.forced and settings.speed in FORCIBLE))
    wired["speed"] = ("u", settings.speed or 0)
    wired.pop("duplex", None)
    if settings.speed:
        wired["duplex"] = ("s", settings.duplex)


def _set_user_data(sections: Sections, key: str, value: str) -> None:
    """Set a key in the profile's user data, or remove the key if `value` is empty."""
    data = dict(sections.pop("user", {}).get("data", ("", {}))[1])
    data.pop(key, None)
    if value:
        data[key] = value
    if data:
        sections["user"] = {"data": ("a{ss}", data)}
