"""Closes every port but sshd's and the DICOM port, in a table of its own."""

import re
import sys
from collections.abc import Iterable
from contextlib import suppress

from appliance.box import programs
from appliance.box.places import BoxPlaces
from appliance.errors import InputError, StandinError
from appliance.system.site_facts import dicom_port

# One transaction, so that no packet meets half of it. Port 5353 is mDNS: NAME.local may be all
# that a machine's owner knows of it. An image has nothing that listens there.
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
    return _RULES.format(ports=", ".join(map(str, sorted(set(ports)))))


def close_other_ports(places: BoxPlaces) -> None:
    """If sshd does not tell its ports, nothing changes: a guess could lock the owner out."""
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
        # The daemon too goes on with its last good settings.
        with suppress(StandinError):
            programs.run("nft", "list", "table", "inet", "standin")
            return
    programs.run("nft", "--file", "-", feed=rules(map(int, ports)))
