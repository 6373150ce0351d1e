"""Matches C-FIND queries against attributes (PS3.4 C.2.2.2), and builds the replies."""

from fnmatch import fnmatchcase
from typing import Any

from appliance.dicom.attributes import Attributes
from appliance.dicom.datasets import vr_of


def matches(query: Attributes, candidate: Attributes) -> bool:
    """Whether the candidate matches every key of the query."""
    return all(
        _key_matches(vr_of(keyword), wanted, candidate.get(keyword))
        for keyword, wanted in query.items()
        if keyword != "SpecificCharacterSet"
    )


def answer(query: Attributes, match: Attributes) -> Attributes:
    """Return the match's values for the keys of the query, empty where it has no value."""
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
        _value_matches(vr, str(wanted_value), str(stored_value))
        for wanted_value in _listed(wanted)
        for stored_value in _listed(value)
    )


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _value_matches(vr: str, wanted: str, value: str) -> bool:
    if vr in ("DA", "TM"):
        first, dash, last = wanted.partition("-")
        last = last if dash else first
        return bool(value) and first <= value and (not last or value[: len(last)] <= last)
    if vr == "UI":
        return wanted == value
    pattern = wanted.replace("[", "[[]")
    if vr == "PN":
        names = (value, *value.split("="))
        return any(fnmatchcase(name.lower(), pattern.lower()) for name in names)
    return fnmatchcase(value, pattern)
