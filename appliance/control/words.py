"""Puts parts of the state into words, in the same way for the commands and the screen."""

from typing import TYPE_CHECKING, Any

from appliance.exam.record import Entry, EntryKind
from appliance.plain import count

if TYPE_CHECKING:
    from appliance.control.state import BoxInfo, KeyRow, NetworkInfo
    from hal.network.base import NetworkSettings

ARROWS = {EntryKind.SENT: "->", EntryKind.RECEIVED: "<-"}


def entry_words(entry: Entry) -> str:
    """Returns an entry of a record as one line."""
    if entry.kind in ARROWS:
        return f"  {ARROWS[entry.kind]} {entry.peer}: {entry.message} {entry.text}"
    return entry.text if entry.kind is EntryKind.STEP else f"{entry.kind}: {entry.text}"


def exam_state_words(summary: dict[str, Any]) -> str:
    """Returns an exam's status and how far its delivery has come, such as "completed, done"."""
    if summary["status"] == "IN PROGRESS":
        return "in progress"
    delivery = "done" if summary["done"] else "queued" if summary["queued"] else "not all delivered"
    faulty = ", with deliberate faults" if summary.get("deliberate_faults") else ""
    return f"{summary['status'].lower()}, {delivery}{faulty}"


def started_words(summary: dict[str, Any]) -> str:
    """Returns the date and time at which an exam started, to the minute."""
    return str(summary["started"])[:16].replace("T", " ")


def listening_words(address: str) -> str:
    return f"listening on {address}" if address else "not listening"


def queue_words(total: int, stuck: int) -> str:
    return count(total, "job") + (f", {stuck} waiting for you" if stuck else "")


def link_words(link: bool, speed: int | None, duplex: str | None) -> str:
    if not link:
        return "no link"
    return f"{speed} Mbit/s {duplex or ''}".rstrip() if speed else "link up"


def network_facts(info: "NetworkInfo") -> list[tuple[str, str]]:
    """Returns the network's status and settings as rows of a label and a value."""
    status = info.status
    facts = [
        ("Interface", f"{status.interface}  {status.mac}".strip() or "none"),
        ("Link", link_words(status.link, status.speed, status.duplex)),
        ("Address", status.address or "none"),
        ("Gateway", status.gateway or "none"),
        ("DNS", ", ".join(status.dns) or "none"),
    ]
    if settings := info.settings:
        facts += [("Set to", _method_words(settings)), ("Speed set to", _speed_words(settings))]
    speeds = ", ".join(map(str, info.device_speeds))
    return [*facts, ("The device has", f"{speeds} Mbit/s" if speeds else "any speed")]


def box_facts(box: "BoxInfo") -> list[tuple[str, str]]:
    """Returns the box's name, time and SSH keys as rows of a label and a value."""
    facts = [("Host name", box.host_name), ("Time", f"{box.time}  {box.time_zone}")]
    if not box.installed:
        return facts
    facts.append(("Fingerprint", box.ssh_fingerprint or "none"))
    for login in ("operator", "admin"):
        keys = [f"{key.source:5} {key_words(key)}" for key in box.keys if key.login == login]
        rows = keys or ["no key, so no login"]
        facts += [("" if index else login, row) for index, row in enumerate(rows)]
    return facts


def key_words(key: "KeyRow") -> str:
    """Returns the start of a key's fingerprint and of its comment."""
    return f"{key.fingerprint[:23]}.. {key.comment[:30]}".rstrip()


def _method_words(settings: "NetworkSettings") -> str:
    parts = [
        "DHCP" if settings.method == "dhcp" else f"static {settings.address}",
        settings.gateway and f"gateway {settings.gateway}",
        settings.dns and f"DNS {' '.join(settings.dns)}",
    ]
    return ", ".join(str(part) for part in parts if part)


def _speed_words(settings: "NetworkSettings") -> str:
    speed = link_words(True, settings.speed, settings.duplex) if settings.speed else "automatic"
    forced = ", forced" if settings.forced else ""
    return speed + forced + (", as the device" if settings.follows_device else "")
