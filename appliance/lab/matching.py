"""C-FIND matching (PS3.4 C.2.2.2)."""

from fnmatch import fnmatchcase
from typing import Any

from appliance.dicom.attributes import Attributes
from appliance.dicom.datasets import vr_of


def matches(query: Attributes, candidate: Attributes) -> bool:
    return all(
        _key_matches(vr_of(keyword), wanted, candidate.get(keyword))
        for keyword, wanted in query.items()
        if keyword != "SpecificCharacterSet"
    )


def answer(query: Attributes, match: Attributes) -> Attributes:
    """The keys that were asked for, empty where the match has no value."""
    reply: Attributes = {}
    for keyword, wanted in query.items():
        if vr_of(keyword) != "SQ":
            reply[keyword] = match.get(keyword, "")
        else:
            items = match.get(keyword, [])
            reply[keyword] = [answer(wanted[0], item) for item in items] if any(wanted) else items
    return reply


def _key_matches(vr: str, wanted: Any, value: Any) -> bool:
    if wanted in ("", "*", []):
        return True
    if vr == "SQ":
        return any(matches(wanted[0], item) for item in value or [{}])
    return any(
        _value_matches(vr, str(one), str(held))
        for one in _listed(wanted)
        for held in _listed(value)
    )


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _value_matches(vr: str, wanted: str, held: str) -> bool:
    if vr in ("DA", "TM"):
        first, dash, last = wanted.partition("-")
        last = last if dash else first
        return bool(held) and first <= held and (not last or held[: len(last)] <= last)
    if vr == "UI":
        return wanted == held
    pattern = wanted.replace("[", "[[]")
    if vr == "PN":
        return any(fnmatchcase(name.lower(), pattern.lower()) for name in (held, *held.split("=")))
    return fnmatchcase(held, pattern)
