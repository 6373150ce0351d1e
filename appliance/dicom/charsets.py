"""Encodes and decodes text in DICOM's character sets (PS3.5 section 6.1).

pydicom does this too, but it writes Latin-1 bytes into the default repertoire, replaces characters
that it cannot write with only a warning, and mistakes JIS bytes for separators. A name must never
change silently, so this module does the work instead.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from pydicom.charset import CODES_TO_ENCODINGS, STAND_ALONE_ENCODINGS, python_encoding

from appliance.dicom.terms import UTF_8, charset_label

_ASCII, _ROMAJI, _KATAKANA, _KANJI = b"\x1b(B", b"\x1b(J", b"\x1b)I", b"\x1b$B"
_SINGLE_CODEC = {"": "ascii", "ISO_IR 100": "latin_1", UTF_8: "utf-8"}
_DELIMITERS = "^=\\\r\n\t\f"
_RUNS = re.compile(rb"\x1b[\x20-\x2f]*[\x30-\x7e]?|[\x80-\xff]+|[^\x1b\x80-\xff]+")


def holds(charset: str, char: str) -> bool:
    """Whether the character can be written in the character set."""
    if char.isascii():
        return True
    if charset == UTF_8:
        return not "\ud800" <= char <= "\udfff"
    if charset == "ISO_IR 100":
        return "\xa0" <= char <= "\xff"
    if _is_katakana(char):
        return "IR 13" in charset
    return "IR 87" in charset and _kanji_bytes(char) is not None


def encode_text(text: str, charset: str) -> bytes:
    """Encodes the text in the character set, which must hold every character of the text."""
    if charset in _SINGLE_CODEC:
        return text.encode(_SINGLE_CODEC[charset])
    return b"".join(_japanese(text, charset))


def _japanese(text: str, charset: str) -> Iterator[bytes]:
    """Yields the text's bytes, with the ISO 2022 escapes that switch between Japanese sets."""
    katakana_first = charset.partition("\\")[0].endswith("IR 13")
    leave_kanji = _ROMAJI if katakana_first else _ASCII
    in_kanji, katakana_ready = False, katakana_first
    for char in text:
        is_single_byte = char.isascii() or _is_katakana(char)
        if in_kanji == is_single_byte:
            yield leave_kanji if is_single_byte else _KANJI
            in_kanji = not is_single_byte
        if char.isascii():
            yield char.encode()
            # After a delimiter, the first character set is active again (PS3.5 6.1.2.5.3).
            katakana_ready = katakana_first or (katakana_ready and char not in _DELIMITERS)
        elif is_single_byte:
            yield (b"" if katakana_ready else _KATAKANA) + char.encode("shift_jis")
            katakana_ready = True
        elif pair := _kanji_bytes(char):
            yield pair
        else:
            raise UnicodeEncodeError(charset, char, 0, 1, "not in JIS X 0208")
    if in_kanji:
        yield leave_kanji


def _is_katakana(char: str) -> bool:
    return "\uff61" <= char <= "\uff9f"


def _kanji_bytes(char: str) -> bytes | None:
    encoded = char.encode("iso2022_jp", errors="ignore")
    return encoded[3:5] if encoded.startswith(_KANJI) else None


def decode_text(raw: bytes, charset: str) -> tuple[str, str | None]:
    """Returns the decoded text, and a description of the problem or None.

    If the bytes do not fit the character set, their encoding is guessed, and the description says
    so. `charset` may also be the name of a Python codec.
    """
    if raw.isascii() and b"\x1b" not in raw:
        return raw.decode(), None
    with suppress(UnicodeError, LookupError):
        text = _decode(raw, charset)
        # A single-byte set decodes any bytes, but real text in such a set is hardly ever valid
        # UTF-8. So bytes that are valid UTF-8 are taken to be wrongly declared.
        if not (charset.startswith("ISO_IR 1") and charset != UTF_8 and _is_utf_8(raw)):
            return text, None
    text, read_as = _guess(raw)
    return text, f"has bytes that do not fit {charset_label(charset)}; read as {read_as}"


def _decode(raw: bytes, charset: str) -> str:
    terms = charset.split("\\")
    if terms[0] in STAND_ALONE_ENCODINGS or terms[0] not in python_encoding:
        text = raw.decode(python_encoding.get(terms[0], terms[0].lower()))
    else:
        codecs = {python_encoding[term] for term in terms if term}
        text = "".join(_iso_2022(raw, python_encoding[terms[0]] if terms[0] else "ascii", codecs))
    if re.search("[\x1b\x80-\x9f]", text):
        raise UnicodeError("a control code in text")
    return text


def _iso_2022(raw: bytes, high_codec: str, codecs: set[str]) -> Iterator[str]:
    """Yields the decoded runs of a text that may have ISO 2022 escape sequences.

    The text must be decoded before it is split, since half of a kanji may look like a separator.
    """
    low_escape = b""
    for run in _RUNS.findall(raw):
        if run in (_ASCII, _ROMAJI):
            low_escape = b""
        elif run[0] == 0x1B:
            codec = CODES_TO_ENCODINGS[run]
            if codec not in codecs:
                raise UnicodeError("an escape to a set that is not declared")
            if codec.startswith("iso2022"):
                low_escape = run
            else:
                high_codec = codec
        elif run[0] < 0x80:
            yield (low_escape + run).decode("iso2022_jp_2")
        else:
            text = run.decode(high_codec)
            if high_codec == "shift_jis" and not all(map(_is_katakana, text)):
                raise UnicodeError("Shift JIS is more than JIS X 0201")
            yield text


def _is_utf_8(raw: bytes) -> bool:
    return raw.decode(errors="ignore").encode() == raw


def _guess(raw: bytes) -> tuple[str, str]:
    """Decodes bytes of unknown encoding. Returns the text, and the words to follow "read as"."""
    if b"\x1b" in raw:
        with suppress(UnicodeError, LookupError):
            escaped = _iso_2022(raw, "shift_jis", set(CODES_TO_ENCODINGS.values()))
            return "".join(escaped), "its escape sequences say"
    if _is_utf_8(raw):
        return raw.decode(), "UTF-8"
    return raw.decode("cp1252", errors="replace"), "Windows-1252"
