"""Attribute values as plain Python data, for code that does not need pydicom."""

from typing import Any

# DICOM values by keyword: text, a number, a list of those, or a list of Attributes for a sequence.
Attributes = dict[str, Any]


def text(attributes: Attributes, keyword: str) -> str:
    """Returns an attribute's value as text: "" if it is missing, several values joined by ", "."""
    value = attributes.get(keyword)
    if isinstance(value, list):
        return ", ".join(str(item) for item in value)
    return "" if value is None else str(value)


def is_blank_name(name: str) -> bool:
    """Whether a person's name has nothing but separators and spaces, and so names nobody."""
    return all(char in "^=\\\0" or char.isspace() for char in name)
