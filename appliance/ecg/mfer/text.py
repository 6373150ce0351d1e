"""Text in the encodings that MFER files name."""

import re
from contextlib import suppress
from encodings.aliases import aliases

_LONGEST_BYTES = 1024
_GUESSES = ("utf-8", "cp932")
_JAPANESE = ("iso2022_jp_ext", "cp932")
_SEPARATORS = re.compile(r"[^a-z0-9]")
# Controls, and halves of surrogate pairs.
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def _key(name: str) -> str:
    return _SEPARATORS.sub("", name.lower())


# A table, so that a name in a file never makes Python search for a module.
_CODECS: dict[str, tuple[str, ...]] = {
    **{_key(name): (codec,) for alias, codec in aliases.items() for name in (alias, codec)},
    **dict.fromkeys(("iso2022", "rfc1468", "jisx0208", "jisx0212"), _JAPANESE),
    "unicode": ("utf-8",),
    "jisx0201": ("cp932",),
}


def codecs_named(name: memoryview) -> tuple[str, ...]:
    return _CODECS.get(_key(str(name[:_LONGEST_BYTES], "latin-1")), ())


def decoded(value: memoryview, codecs: tuple[str, ...]) -> str:
    return _NOT_TEXT.sub(" ", _first_that_fits(bytes(value[:_LONGEST_BYTES]), codecs)).strip()


def _first_that_fits(value: bytes, codecs: tuple[str, ...]) -> str:
    for codec in (*codecs, *_GUESSES):
        # Some codecs are not for text, and the ISO 2022 ones can fail with a RuntimeError.
        with suppress(UnicodeError, LookupError, RuntimeError):
            return value.decode(codec)
    return value.decode("latin-1")


def encoded(text: str, room: int) -> bytes:
    """As UTF-8, cut between characters."""
    return text.encode(errors="replace")[:room].decode(errors="ignore").encode()
