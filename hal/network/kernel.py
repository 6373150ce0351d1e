"""Finds the wired ports and reads their status from the kernel, without NetworkManager."""

from contextlib import suppress
from ipaddress import IPv4Interface, ip_address
from pathlib import Path
from typing import Literal

import netifaces
import psutil

from hal import sysfs
from hal.network.base import NetworkStatus

# With systemd-resolved, only the second file names the real servers.
RESOLVER_FILES = (Path("/etc/resolv.conf"), Path("/run/systemd/resolve/resolv.conf"))

_ETHERNET = 1
_NOT_WIRED = {"wlan", "wwan", "bluetooth", "bridge"}
_DUPLEX: dict[int, Literal["full", "half"]] = {
    psutil.NIC_DUPLEX_FULL: "full",
    psutil.NIC_DUPLEX_HALF: "half",
}


def wired_ports(sys_root: Path = sysfs.SYS) -> list[str]:
    """Return the names of the wired ports, best first: with a default route, then with a link.

    Virtual ports count only where there is no physical port, as in a container.
    """
    ports = [port for port in sysfs.find(sys_root, "class/net/*") if _is_wired(port)]
    ports = [port for port in ports if (port / "device").exists()] or ports
    routed = default_gateways()
    ports.sort(key=lambda port: (port.name not in routed, sysfs.number(port / "carrier") != 1))
    return [port.name for port in ports]


def default_gateways() -> dict[str, str]:
    """Return the IPv4 default gateway of each interface that has one."""
    try:
        routes = netifaces.gateways().get(netifaces.AF_INET, [])
    except OSError:
        return {}
    # The kernel lists the preferred route first.
    return {route[1]: route[0] for route in reversed(list(routes)) if isinstance(route, tuple)}


def read_status(interface: str) -> NetworkStatus:
    """Return the interface's status. If it cannot be read, only `interface` is filled in."""
    try:
        addresses = netifaces.ifaddresses(interface)
        port = psutil.net_if_stats()[interface]
    except (OSError, ValueError, KeyError):
        return NetworkStatus(interface=interface)
    # With no cable, many drivers still report their last or lowest speed, so check the link.
    link = "running" in port.flags.split(",")
    return NetworkStatus(
        interface=interface,
        mac=next((entry.get("addr", "") for entry in addresses.get(netifaces.AF_LINK, [])), ""),
        link=link,
        speed=port.speed if link and 0 < port.speed != 0xFFFF else None,
        duplex=_DUPLEX.get(port.duplex) if link else None,
        address=_main_address(addresses.get(netifaces.AF_INET, [])),
        gateway=default_gateways().get(interface, ""),
        dns=dns_servers(),
    )


def dns_servers(files: tuple[Path, ...] = RESOLVER_FILES) -> tuple[str, ...]:
    """Return the DNS servers of the first resolver file that names any, leaving out loopback."""
    for file in files:
        servers = []
        for words in map(str.split, sysfs.text(file).splitlines()):
            with suppress(ValueError, IndexError):
                if words[0] == "nameserver" and not ip_address(words[1]).is_loopback:
                    servers.append(words[1])
        if servers:
            return tuple(dict.fromkeys(servers))
    return ()


def _is_wired(port: Path) -> bool:
    kinds = {line.removeprefix("DEVTYPE=") for line in sysfs.text(port / "uevent").splitlines()}
    return (
        sysfs.number(port / "type") == _ETHERNET
        and not kinds & _NOT_WIRED
        and not (port / "wireless").exists()
        # A virtual port on a bridge leads to a container, and does not count.
        and ((port / "device").exists() or not (port / "brport").exists())
    )


def _main_address(entries: list[dict[str, str]]) -> str:
    """Return the first address with its prefix, preferring any that is not link-local."""
    addresses = []
    for entry in entries:
        with suppress(KeyError, ValueError):
            addresses.append(IPv4Interface(f"{entry['addr']}/{entry['netmask']}"))
    return str(min(addresses, key=lambda address: address.is_link_local, default=""))
