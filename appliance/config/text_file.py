"""Reads a small text file, whatever encoding and line ends its editor used."""

import codecs
import re
from pathlib import Path

from appliance.errors import InputError

MAX_BYTES = 1 << 20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Return the file's text with LF line ends.

    Bytes in a legacy code page become U+FFFD. Raises InputError if the file cannot be read or is
    larger than 1 MiB.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is larger than 1 MiB, the limit for a settings file.")
    return tidy(raw.decode(encoding_of(raw), errors="replace"))


def tidy(text: str) -> str:
    """Return the text with LF line ends, and no byte order mark or trailing Ctrl-Z or NUL."""
    # DOS tools end a file with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")


def encoding_of(raw: bytes) -> str:
    """Tell the encoding from a byte order mark, or from UTF-16's zero bytes.

    The default is UTF-8.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    if b"\0" in raw[:2]:
        return "utf-16-le" if raw[0] else "utf-16-be"
    return "utf-8"
