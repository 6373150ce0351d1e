"""Normalizes network settings as people type them, and refuses settings that cannot work."""

import re
import unicodedata
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from hal.errors import ImpossibleSetting
from hal.network.base import SPEEDS, NetworkSettings

_EXAMPLE = "192.0.2.10/24"
_BEFORE_PREFIX = re.compile(r" */ *| +")


def checked(settings: NetworkSettings) -> NetworkSettings:
    """Return the settings in their normal spelling, or raise ImpossibleSetting."""
    address, gateway = _normalize(settings.address), _normalize(settings.gateway)
    if settings.method == "static":
        local = _static_address(address)
        address, gateway = str(local), gateway and _gateway(gateway, local)
    elif settings.method != "dhcp":
        raise ImpossibleSetting(f"{settings.method!r} is not a method. Choose dhcp or static.")
    elif address or gateway:
        raise ImpossibleSetting(
            f"With DHCP the server gives the {'address' if address else 'gateway'}. "
            "Leave it empty, or choose static."
        )
    _check_link(settings)
    return replace(
        settings,
        address=address,
        gateway=gateway,
        dns=_dns_servers(settings.dns),
        duplex=settings.duplex if settings.speed else "full",
    )


def check_trial_time(seconds: int) -> None:
    """Raise ImpossibleSetting unless the length of the trial is from 1 second to a day."""
    # To NetworkManager, 0 means that the change never reverts.
    if not 1 <= seconds <= 86_400:
        raise ImpossibleSetting(
            f"A change cannot be on trial for {seconds} s. Give a time from 1 s to a day."
        )


def _normalize(text: str) -> str:
    # A Japanese keyboard types full-width digits, and an ideographic full stop for the dot.
    text = unicodedata.normalize("NFKC", text).replace("。", ".")
    return re.sub(r" ?\. ?", ".", " ".join(text.split()))


def _parse_ipv4(text: str, role: str) -> IPv4Address:
    if text.count(":") > 1:
        raise ImpossibleSetting(f"The {role} {text!r} is IPv6. Give an IPv4 one, like 192.0.2.10.")
    parts = text.split(".")
    if len(parts) != 4 or not all(re.fullmatch("[0-9]{1,3}", p) and int(p) < 256 for p in parts):
        raise ImpossibleSetting(
            f"The {role} {text!r} is not valid. Give four numbers from 0 to 255 with dots between."
        )
    plain = ".".join(str(int(part)) for part in parts)
    if plain != text:
        raise ImpossibleSetting(
            f"The {role} {text} has leading zeros, which some programs read as octal. "
            f"If you mean {plain}, write that."
        )
    return IPv4Address(text)


def _host(text: str, role: str) -> IPv4Address:
    """Parse an address that a machine can have. `role` names the setting in messages."""
    address = _parse_ipv4(text, role)
    for wrong, kind in (
        (address.packed[0] == 0, "an unspecified"),
        (address.is_loopback, "a loopback"),
        (address.is_multicast, "a multicast"),
        (int(address) == 0xFFFFFFFF, "the broadcast"),
        (address.is_reserved, "a reserved"),
    ):
        if wrong:
            raise ImpossibleSetting(
                f"The {role} {address} is {kind} address, which no machine on a network has. "
                f"Ask the network's administrator for the {role}."
            )
    return address


def _prefix_length(text: str) -> int:
    if "." in text:
        bits = f"{int(_parse_ipv4(text, 'netmask')):032b}"
        if "01" in bits or "1" not in bits:
            raise ImpossibleSetting(
                f"{text} is not a netmask. Give one like 255.255.255.0, or a prefix like /24."
            )
        return bits.count("1")
    if not re.fullmatch("[0-9]{1,2}", text) or not 1 <= int(text) <= 32:
        raise ImpossibleSetting(f"The prefix {text!r} is not from 1 to 32. Write it as {_EXAMPLE}.")
    return int(text)


def _static_address(text: str) -> IPv4Interface:
    if not text:
        raise ImpossibleSetting(f"A static setting needs an address. Give one like {_EXAMPLE}.")
    first, *rest = _BEFORE_PREFIX.split(text, maxsplit=1)
    address = _host(first, "address")
    if not any(rest):
        raise ImpossibleSetting(
            f"The address {address} has no prefix. "
            f"Add the network's prefix, as in {address}/24 or {address}/255.255.255.0."
        )
    local = IPv4Interface((address, _prefix_length(rest[0])))
    _check_host_part(address, local.network, "address")
    return local


def _gateway(text: str, local: IPv4Interface) -> str:
    gateway = _host(text, "gateway")
    if gateway == local.ip:
        raise ImpossibleSetting(
            f"The gateway {gateway} is this machine's own address. "
            "Give the router's address, or leave the gateway empty."
        )
    if gateway not in local.network:
        raise ImpossibleSetting(
            f"The gateway {gateway} is outside the subnet {local.network}. "
            "Check the address and its prefix, or leave the gateway empty."
        )
    _check_host_part(gateway, local.network, "gateway")
    return str(gateway)


def _check_host_part(address: IPv4Address, network: IPv4Network, role: str) -> None:
    """Refuse the subnet's network address and its broadcast address."""
    # A /31 has two hosts and no broadcast address (RFC 3021).
    if network.prefixlen < 31 and address in (network[0], network[-1]):
        kind = "network" if address == network[0] else "broadcast"
        raise ImpossibleSetting(
            f"The {role} {address} is the {kind} address of {network}. "
            f"Choose one from {network[1]} to {network[-2]}."
        )


def _dns_servers(entries: tuple[str, ...]) -> tuple[str, ...]:
    words = [word for entry in entries for word in re.split("[ ,;、]+", _normalize(entry)) if word]
    return tuple(dict.fromkeys(str(_host(word, "DNS server")) for word in words))


def _check_link(settings: NetworkSettings) -> None:
    if settings.speed is not None and settings.speed not in SPEEDS:
        raise ImpossibleSetting(
            f"The link cannot be held to {settings.speed} Mbit/s. "
            f"Choose one of {', '.join(map(str, SPEEDS))}, or let it be negotiated."
        )
    if settings.duplex not in ("full", "half"):
        raise ImpossibleSetting(f"{settings.duplex!r} is not a duplex. Choose full or half.")
    if (settings.speed, settings.duplex) == (1000, "half"):
        raise ImpossibleSetting(
            "Switches do not offer 1000 Mbit/s at half duplex. Choose full duplex, or 100 Mbit/s."
        )
