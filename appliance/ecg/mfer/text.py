"""Decodes and encodes text in the character encodings that MFER files name."""

import re
from contextlib import suppress
from encodings.aliases import aliases

_LONGEST_BYTES = 1024
_GUESSES = ("utf-8", "cp932")
_JAPANESE = ("iso2022_jp_ext", "cp932")
_SEPARATORS = re.compile(r"[^a-z0-9]")
# Control characters, and halves of surrogate pairs.
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def _key(name: str) -> str:
    return _SEPARATORS.sub("", name.lower())


# Names are looked up in a table, so that a name in a file never makes Python search for a module.
_CODECS: dict[str, tuple[str, ...]] = {
    **{_key(name): (codec,) for alias, codec in aliases.items() for name in (alias, codec)},
    **dict.fromkeys(("iso2022", "rfc1468", "jisx0208", "jisx0212"), _JAPANESE),
    "unicode": ("utf-8",),
    "jisx0201": ("cp932",),
}


def codecs_named(name: memoryview) -> tuple[str, ...]:
    """Return the Python codecs to try for the encoding's name, or () if the name is unknown."""
    return _CODECS.get(_key(str(name[:_LONGEST_BYTES], "latin-1")), ())


def decoded(value: memoryview, codecs: tuple[str, ...]) -> str:
    """Decode with the first that fits of `codecs`, UTF-8, CP932 and Latin-1.

    Control characters become spaces, and an overlong value is cut.
    """
    return _NOT_TEXT.sub(" ", _first_that_fits(bytes(value[:_LONGEST_BYTES]), codecs)).strip()


def _first_that_fits(value: bytes, codecs: tuple[str, ...]) -> str:
    for codec in (*codecs, *_GUESSES):
        # Some codecs are not for text, and the ISO 2022 codecs can fail with a RuntimeError.
        with suppress(UnicodeError, LookupError, RuntimeError):
            return value.decode(codec)
    return value.decode("latin-1")


def encoded(text: str, room: int) -> bytes:
    """Return the text as at most `room` bytes of UTF-8, cut between characters."""
    return text.encode(errors="replace")[:room].decode(errors="ignore").encode()
