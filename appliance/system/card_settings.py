"""Parses the card's settings.txt: a name and a value on each line, however loosely typed."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

from appliance.box.time_words import typed_zone
from appliance.errors import InputError
from appliance.plain import printable, suggest
from hal.errors import ImpossibleSetting
from hal.network.base import NetworkSettings
from hal.network.checks import checked

_NAMES = ("host name", "time zone", "time server", "address", "netmask", "gateway", "dns")
# The settings by their names without spaces, and by their other common names.
_BY_LETTERS = {name.replace(" ", ""): name for name in _NAMES}
_BY_LETTERS |= {"ip": "address", "ipaddress": "address", "subnetmask": "netmask"}
_NETWORK = ("address", "netmask", "gateway", "dns")
_QUOTES = "\"'“”„‘’"
# One label of a host name (RFC 1123 2.1).
_LABEL = r"[A-Za-z0-9](?:[A-Za-z0-9-]{0,61}[A-Za-z0-9])?"
_MOST_PROBLEMS = 10


@dataclass
class CardSettings:
    """The settings in settings.txt, and its problems. None means that a setting stays as it is."""

    host_name: str | None = None
    time_zone: str | None = None
    # An empty string means no time server.
    time_server: str | None = None
    network: NetworkSettings | None = None
    problems: list[str] = field(default_factory=list)


def parse_settings(text: str, name: str) -> CardSettings:
    """Returns the settings in `text`, with problems that call the file `name`.

    A wrong line loses only its own setting. The address, netmask, gateway and DNS count as one
    setting.
    """
    settings, values, lines = CardSettings(), dict[str, str](), dict[str, int]()

    def complain(number: int, words: str) -> None:
        if len(settings.problems) < _MOST_PROBLEMS:
            settings.problems.append(printable(f"{name}, line {number}: {words}"))

    for number, line in enumerate(unicodedata.normalize("NFKC", text).split("\n"), start=1):
        if not (line := line.partition("#")[0].strip()):
            continue
        typed, *value = re.split(r"\s*[=:]\s*", line, maxsplit=1)
        key = _BY_LETTERS.get(re.sub(r"[\s_-]", "", typed.lower()))
        if not value:
            complain(number, f"cannot read `{line[:60]}`. Write it like: host name = standin")
        elif key is None:
            advice = suggest(typed.lower(), _NAMES)
            complain(number, f"there is no setting '{typed[:40]}'. {advice}")
        elif key in values:
            complain(number, f"{key} is set on line {lines[key]} already, so this is ignored.")
        else:
            values[key], lines[key] = value[0].strip(_QUOTES).strip(), number

    def read(key: str, check: Callable[[str], str]) -> str | None:
        try:
            return check(values[key]) if key in values else None
        except InputError as error:
            complain(lines[key], str(error))
            return None

    settings.host_name = read("host name", _host_name)
    settings.time_zone = read("time zone", typed_zone)
    settings.time_server = read("time server", _time_server)
    if network_lines := [lines[key] for key in _NETWORK if key in values]:
        try:
            settings.network = _network(values)
        except ImpossibleSetting as error:
            complain(min(network_lines), f"{error} The network stays as it was.")
    return settings


def _host_name(text: str) -> str:
    if not re.fullmatch(_LABEL, text):
        raise InputError(
            f"The host name cannot be '{text[:70]}'. Use up to 63 letters, digits and hyphens."
        )
    return text.lower()


def _time_server(text: str) -> str:
    if text and not (len(text) < 254 and re.fullmatch(rf"{_LABEL}(\.{_LABEL})*", text)):
        raise InputError(f"The time server cannot be '{text[:70]}'. Give one name or address.")
    return text


def _network(values: dict[str, str]) -> NetworkSettings:
    address, netmask, gateway, dns = (values.get(key, "") for key in _NETWORK)
    if not address:
        raise ImpossibleSetting("The network needs an address too. Add one, or `address = dhcp`.")
    if address.lower() in ("dhcp", "auto", "automatic"):
        return checked(NetworkSettings("dhcp", netmask, gateway, (dns,)))
    return checked(NetworkSettings("static", f"{address} {netmask}", gateway, (dns,)))
