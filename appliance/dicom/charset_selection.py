"""Chooses a character set for an exam, and replaces the characters that the set lacks."""

from collections.abc import Iterator, Sequence
from typing import Any

from appliance.dicom.attributes import Attributes
from appliance.dicom.charsets import holds
from appliance.dicom.terms import charset_label


def choose_charset(offered: Sequence[str], preferred: str, *contents: Attributes) -> str:
    """Returns the offered character set that loses the fewest characters of `contents`.

    Losses in the patient's name and ID count before all others. A tie goes to `preferred` if it is
    offered, and otherwise to the earliest set.
    """
    texts = [pair for attributes in contents for pair in _texts(attributes)]

    def loss(charset: str) -> tuple[int, int]:
        lost = [(keyword, len(_lacking(text, charset))) for keyword, text in texts]
        return (
            sum(number for keyword, number in lost if keyword in ("PatientName", "PatientID")),
            sum(number for _, number in lost),
        )

    return min([preferred, *offered] if preferred in offered else offered, key=loss)


def fit(attributes: Attributes, charset: str) -> tuple[Attributes, list[str]]:
    """Returns the attributes with "?" for each character that the set lacks, and the warnings.

    There is a warning for each attribute that was changed.
    """
    warnings = [
        f"{keyword} has {', '.join(map(repr, lacking))}, which {charset_label(charset)} lacks. "
        "It is sent with '?' in their place."
        for keyword, text in _texts(attributes)
        if (lacking := _lacking(text, charset))
    ]
    return _replaced(attributes, charset), list(dict.fromkeys(warnings))


def lacking_in(attributes: Attributes, charset: str) -> list[str]:
    """Returns the keywords of the attributes whose text the character set cannot hold."""
    return [keyword for keyword, text in _texts(attributes) if _lacking(text, charset)]


def _lacking(text: str, charset: str) -> list[str]:
    return [char for char in dict.fromkeys(text) if not holds(charset, char)]


def _texts(value: Any, keyword: str = "") -> Iterator[tuple[str, str]]:
    """Yields every text that is not pure ASCII, at any depth, with its keyword."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _texts(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item, keyword)
    elif isinstance(value, str) and not value.isascii():
        yield keyword, value


def _replaced(value: Any, charset: str) -> Any:
    if isinstance(value, dict):
        return {name: _replaced(item, charset) for name, item in value.items()}
    if isinstance(value, list):
        return [_replaced(item, charset) for item in value]
    if isinstance(value, str) and not value.isascii():
        return "".join(char if holds(charset, char) else "?" for char in value)
    return value
