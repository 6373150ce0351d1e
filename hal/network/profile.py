"""Our settings as a NetworkManager connection profile, and back. No I/O."""

import sys
from copy import deepcopy
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import Any
from uuid import uuid4

from hal.network.base import NetworkSettings

# Section, then key, then the D-Bus signature and the value.
Sections = dict[str, dict[str, tuple[str, Any]]]

WIRED = "802-3-ethernet"
HIGHEST_PRIORITY = 999
CONFLICT_PROBE_MS = 500
FORCIBLE = (10, 100)

_FOLLOWS_DEVICE = "standin.follows-device"
# Holds the UUID of the profile that this one is a copy of.
_ON_TRIAL = "standin.on-trial-for"


@dataclass(frozen=True)
class ConnectionProfile:
    sections: Sections
    # Empty until NetworkManager has it.
    path: str = ""

    def get(self, section: str, key: str, default: Any = None) -> Any:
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
        return bool(self.get("connection", "interface-name") or self.get(WIRED, "mac-address"))

    def is_copy_of(self, other: "ConnectionProfile") -> bool:
        return bool(self.get("user", "data", {}).get(_ON_TRIAL) == other.uuid)

    def suits(self, interface: str, mac: bytes) -> bool:
        return bool(
            self.get("connection", "type") == WIRED
            and self.get("connection", "interface-name", interface) == interface
            and self.get(WIRED, "mac-address", mac) == mac
        )

    def settings(self) -> NetworkSettings:
        static = self.get("ipv4", "method") == "manual"
        addresses = self.get("ipv4", "address-data", []) if static else []
        return NetworkSettings(
            method="static" if static else "dhcp",
            address=next((f"{a['address'][1]}/{a['prefix'][1]}" for a in addresses), ""),
            gateway=self.get("ipv4", "gateway", "") if static else "",
            dns=tuple(
                str(IPv4Address(server.to_bytes(4, sys.byteorder)))
                for server in self.get("ipv4", "dns", [])
            ),
            speed=self.get(WIRED, "speed") or None,
            duplex="half" if self.get(WIRED, "duplex") == "half" else "full",
            follows_device=self.get("user", "data", {}).get(_FOLLOWS_DEVICE) == "yes",
            forced=bool(self.get(WIRED, "speed")) and not self.get(WIRED, "auto-negotiate", False),
        )


def blank(interface: str) -> ConnectionProfile:
    connection = {
        "id": ("s", f"Standin {interface}"),
        "type": ("s", WIRED),
        # For ever: the DHCP server may be switched on after us.
        "autoconnect-retries": ("i", 0),
    }
    return ConnectionProfile({"connection": connection})


def for_trial(
    base: ConnectionProfile,
    interface: str,
    settings: NetworkSettings,
    earlier: ConnectionProfile | None,
) -> Sections:
    """A copy of the base with these settings, which wins over it when the cable goes in."""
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
    _note(sections, _FOLLOWS_DEVICE, "yes" if settings.follows_device else "")
    _note(sections, _ON_TRIAL, base.uuid)
    return sections


def for_keeping(trial: ConnectionProfile, name: str, priority: int) -> Sections:
    sections = _editable(trial)
    sections["connection"] |= {"id": ("s", name), "autoconnect-priority": ("i", priority)}
    _note(sections, _ON_TRIAL, "")
    return sections


def _editable(profile: ConnectionProfile) -> Sections:
    sections = deepcopy(profile.sections)
    # Old spellings, which would win over "address-data" and "route-data".
    for family in ("ipv4", "ipv6"):
        for key in ("addresses", "routes"):
            sections.get(family, {}).pop(key, None)
    return sections


def _set_ipv4(ipv4: dict[str, tuple[str, Any]], settings: NetworkSettings) -> None:
    for key in ("address-data", "gateway", "dns-data"):
        ipv4.pop(key, None)
    static = settings.method == "static"
    ipv4["method"] = ("s", "manual" if static else "auto")
    # Numbers whose bytes in memory are the address: the only form that every version reads.
    ipv4["dns"] = (
        "au",
        [int.from_bytes(IPv4Address(server).packed, sys.byteorder) for server in settings.dns],
    )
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
    # Negotiation stays on, and a speed becomes the only mode offered. Gigabit cannot be forced,
    # and a switch that hears no offer falls back to half duplex.
    wired["auto-negotiate"] = ("b", not (settings.forced and settings.speed in FORCIBLE))
    wired["speed"] = ("u", settings.speed or 0)
    wired.pop("duplex", None)
    if settings.speed:
        wired["duplex"] = ("s", settings.duplex)


def _note(sections: Sections, key: str, value: str) -> None:
    notes = dict(sections.pop("user", {}).get("data", ("", {}))[1])
    notes.pop(key, None)
    if value:
        notes[key] = value
    if notes:
        sections["user"] = {"data": ("a{ss}", notes)}
