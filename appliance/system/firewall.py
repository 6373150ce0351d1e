"""Closes every port but sshd's and the DICOM port, with an nftables table of its own."""

import re
import sys
from collections.abc import Iterable
from contextlib import suppress

from appliance.box import programs
from appliance.box.places import BoxPlaces
from appliance.errors import InputError, StandinError
from appliance.system.site_facts import dicom_port

# nft applies these rules in one transaction, so no packet meets only some of them. Port 5353 (mDNS)
# stays open because NAME.local may be the only address that a machine's owner knows. On the image,
# nothing listens on that port.
_RULES = """\
add table inet standin
delete table inet standin
table inet standin {{
    chain input {{
        type filter hook input priority filter; policy drop;
        iif lo accept
        ct state established,related accept
        meta l4proto {{ icmp, ipv6-icmp }} accept
        udp sport 67 udp dport 68 accept
        udp sport 547 udp dport 546 accept
        udp dport 5353 accept
        tcp dport {{ {ports} }} accept
        meta l4proto tcp reject with tcp reset
    }}
}}
"""


def rules(ports: Iterable[int]) -> str:
    """Returns the nftables script that leaves only these TCP ports open."""
    return _RULES.format(ports=", ".join(map(str, sorted(set(ports)))))


def close_other_ports(places: BoxPlaces) -> None:
    """Loads the firewall's rules for the ports that sshd and the site file name.

    If sshd does not report its ports, nothing changes, since a guess could lock the owner out.
    """
    places.at("/run/sshd").mkdir(exist_ok=True)
    listening = programs.run("sshd", "-T")
    ports = re.findall(r"(?m)^(?:port |listenaddress \S+:)(\d+)", listening)
    with suppress(StandinError):
        programs.run("systemctl", "--quiet", "is-enabled", "ssh.socket")
        sockets = programs.run("systemctl", "show", "--value", "-p", "Listen", "ssh.socket")
        ports += re.findall(r"(?m):(\d+) \(Stream\)$", sockets)
    try:
        ports.append(dicom_port(places.site_file))
    except InputError as error:
        print(error, file=sys.stderr)
        # Keep the rules in force, if there are any: the daemon also keeps its last good settings.
        with suppress(StandinError):
            programs.run("nft", "list", "table", "inet", "standin")
            return
    programs.run("nft", "--file", "-", feed=rules(map(int, ports)))
