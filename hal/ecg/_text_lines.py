"""Reads the numbers in one line of the text format, in the styles that sketches print."""

import re
from enum import Enum, auto
from typing import NamedTuple

# The digits are limited so that the number is always finite.
_NUMBER = re.compile(r"[+-]?(?:\d{1,20}(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,2})?")
_UNIT = re.compile(r"(?<=\d) ?[mu]?V(?![A-Za-z0-9])(?! ?[:=])")
_LABEL = re.compile(r"""["']?([A-Za-z][\w .()\[\]/+-]{0,23}?)["']? ?[:=]\s*""", re.ASCII)
_ECG_WORD = re.compile(r"^(E[CK]G)\s+(?=[\d+-])", re.IGNORECASE)
_WRAPPED = re.compile(r"(/\*|[$>(\[{<]?)(.*?)[,;\s]*(?:\*/|[)\]}>])?[,;]?", re.DOTALL)
_SEPARATOR = re.compile(r"\s*[,;|]\s*|\s+")
_SEPARATOR_BUT_BARE_COMMA = re.compile(r"\s*[;|]\s*|\s*,\s+|\s+,?")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?|[^,]+")
_PAIRS = re.compile(r"[+-]?\d+,\d+(?:,[+-]?\d+,\d+)*")
_LEADS_OFF = re.compile(r"!|(?:leads?|electrodes?)[ _-]?off[.!]?", re.IGNORECASE)


class Comma(Enum):
    """What a comma between two digits means."""

    DECIMAL = auto()
    SEPARATOR = auto()


class Line(NamedTuple):
    """A line that is well formed."""

    # The line's labels, after any mark that opens it.
    labels: tuple[str, ...]
    # The numbers. Empty for the line that says that the leads are off.
    values: tuple[float, ...]
    # For a line such as 512,25: its fields, which may also be the halves of decimal numbers.
    halves: tuple[str, ...] = ()
    # Whether the line shows that its sender separates columns with a comma or the like.
    has_columns: bool = False

    def as_decimals(self) -> "Line":
        """Returns the line with each pair of its halves read as one number."""
        pairs = zip(self.halves[::2], self.halves[1::2], strict=True)
        values = tuple(float(f"{whole}.{fraction}") for whole, fraction in pairs)
        return Line(self.labels, values) if values else self


def parse_line(raw: bytes) -> Line | None:
    """Returns the line's labels and numbers, or None if it is garbled or is not numbers."""
    raw = raw.replace(b"\xc2\xb5V", b"uV").replace(b"\xb5V", b"uV")
    match = _WRAPPED.fullmatch(raw.decode()) if raw.isascii() else None
    if not match:
        return None
    opening, body = match[1], _UNIT.sub("", _ECG_WORD.sub(r"\1:", match[2].strip()))
    unlabelled, *rest = _LABEL.split(body)
    labels = tuple(filter(None, (opening, *rest[::2])))
    parts = [part.strip(",;| \t") for part in (unlabelled, *rest[1::2]) if part] if rest else [body]
    if len(parts) == 1 and _LEADS_OFF.fullmatch(parts[0]):
        return Line(labels, ())
    fields = [field for part in parts for field in _fields(part, is_labelled=bool(rest))]
    if not fields or not all(map(_NUMBER.fullmatch, fields)):
        return None
    values = tuple(map(float, fields))
    if not rest and _PAIRS.fullmatch(body):
        return Line(labels, values, tuple(fields))
    return Line(labels, values, has_columns=not rest and len(values) > 1)


def _fields(text: str, is_labelled: bool) -> list[str]:
    """Splits the text into numbers. A comma is decimal where something else parts them."""
    fields = _SEPARATOR_BUT_BARE_COMMA.split(text)
    if (
        (is_labelled or len(fields) > 1)
        and "." not in text
        and all(map(_DECIMAL_COMMA.fullmatch, fields))
    ):
        return [field.replace(",", ".") for field in fields]
    return _SEPARATOR.split(text)


def comma_shown_by(line: Line) -> Comma | None:
    """Returns the meaning of the comma if this one line proves it."""
    if line.has_columns:
        return Comma.SEPARATOR
    for whole, fraction in zip(line.halves[::2], line.halves[1::2], strict=True):
        if _is_padded(whole.lstrip("+-")):
            return Comma.SEPARATOR
        # No sketch prints a whole number as -0, or pads only its second column.
        if whole == "-0" or _is_padded(fraction):
            return Comma.DECIMAL
    return None


def comma_shown_by_many(lines: list[Line]) -> Comma | None:
    """Returns the meaning of the comma in a run of lines of which none proves it, if it is clear.

    A tenth of all fractions of two digits or more begin with 0, and no field here does.
    """
    rows = [line.halves for line in lines if line.halves]
    if not rows or max(map(len, rows)) > 2:
        return Comma.SEPARATOR
    # A sender that trims its fractions prints a whole number without a comma.
    if sum(len(line.values) == 1 for line in lines) >= 3:
        return Comma.DECIMAL
    widths = {len(second) for _, second in rows}
    is_untrimmed = len(widths) > 1 and any(second.endswith("0") for _, second in rows)
    are_counts = min(widths) >= 3 and any(abs(int(first)) >= 10 for first, _ in rows)
    return Comma.SEPARATOR if is_untrimmed or are_counts else None


def _is_padded(digits: str) -> bool:
    return len(digits) > 1 and digits[0] == "0"
