"""Decodes text that switches between character sets with escape sequences (PS3.5 6.1.2.5)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from appliance.dicom._repertoires import (
    BY_TERM,
    KANJI,
    KATAKANA,
    MORE_KANJI,
    TO_ASCII,
    TO_ROMAJI,
    Repertoire,
    is_katakana,
)

_RUNS = re.compile(rb"\x1b[\x20-\x2f]*[\x30-\x7e]?|[\x80-\xff]+|[\x21-\x7e]+|[^\x1b!-~\x80-\xff]+")
# Windows writes half-width katakana in 7 bits, which DICOM does not allow.
_LOW_KATAKANA = Repertoire("shift_jis", b"\x1b(I", is_low=True)
# The last escape is that of the 1978 edition of JIS X 0208.
_BY_ESCAPE = {each.escape: each for each in (*BY_TERM.values(), _LOW_KATAKANA)} | {b"\x1b$@": KANJI}
_SET_HIGH_BIT = bytes(byte | 0x80 for byte in range(256))
# After one of these, the first character set is active again (PS3.5 6.1.2.5.3).
_NAME_DELIMITERS = re.compile(rb"[\^=\\\r\n\t\f]")
_VALUE_DELIMITERS = re.compile(rb"[\\\r\n\t\f]")
_LINE_DELIMITERS = re.compile(rb"[\r\n\t\f]")


@dataclass
class Switched:
    """The decoded text, and the ways in which its bytes broke the rules."""

    parts: list[str] = field(default_factory=list)
    # Whether it used a set that is not declared.
    is_undeclared: bool = False
    # Whether it used a declared set without the escape sequence that switches to that set.
    lacks_escape: bool = False
    # Whether it has an unknown escape sequence, which is kept, or bytes that are no character.
    is_damaged: bool = False

    @property
    def text(self) -> str:
        return "".join(self.parts)


def decode_switched(raw: bytes, terms: Sequence[str], vr: str) -> Switched:
    """Decodes a value of this VR, given the terms of its Specific Character Set.

    The value must be decoded before it is split, since half of a kanji may look like a separator.
    """
    declared = [BY_TERM[term] for term in terms if term in BY_TERM]
    first = BY_TERM.get(terms[0])
    delimiters = _NAME_DELIMITERS if vr == "PN" else _VALUE_DELIMITERS
    if vr in ("LT", "ST", "UT"):
        delimiters = _LINE_DELIMITERS
    result = Switched()
    low: Repertoire | None = None
    high = first
    # The set in which to read high bytes that no escape sequence has announced.
    likely = next((each for each in declared if not each.is_low), None)
    for run in _RUNS.findall(raw):
        if run in (TO_ASCII, TO_ROMAJI):
            low = None
        elif chosen := _BY_ESCAPE.get(run):
            result.is_undeclared |= chosen not in declared
            if chosen.is_low:
                low = chosen
            else:
                high = likely = chosen
        elif run[0] == 0x1B:
            result.is_damaged = True
            result.parts.append(run.decode())
        elif run[0] >= 0x80:
            result.lacks_escape |= not high and bool(likely)
            result.is_undeclared |= not high and not likely
            result.parts.append(_high_text(run, high or likely or KATAKANA))
        elif low and 0x21 <= run[0] <= 0x7E:
            result.parts += _low_text(run.translate(_SET_HIGH_BIT), low, result)
        else:
            result.parts.append(run.decode())
            if delimiters.search(run):
                high = first
    result.is_damaged |= bool(re.search("[\ufffd\x80-\x9f]", result.text))
    return result


def _high_text(run: bytes, repertoire: Repertoire) -> str:
    text = run.decode(repertoire.codec, errors="replace")
    if repertoire is KATAKANA:
        # Shift JIS, whose codec this is, has more than JIS X 0201.
        return "".join(char if is_katakana(char) else "\ufffd" for char in text)
    return text


def _low_text(run: bytes, repertoire: Repertoire, result: Switched) -> list[str]:
    if repertoire is _LOW_KATAKANA:
        return [_high_text(run, KATAKANA)]
    chars = []
    for at in range(0, len(run), 2):
        pair = run[at : at + 2]
        try:
            chars.append((b"\x8f" + pair if repertoire is MORE_KANJI else pair).decode("euc_jp"))
        except UnicodeDecodeError:
            result.is_undeclared = True
            chars.append(_windows_kanji(pair) if repertoire is KANJI else "\ufffd")
    return chars


def _windows_kanji(pair: bytes) -> str:
    """Returns the character that Windows puts in an unused row of JIS X 0208, such as ① or 髙."""
    if len(pair) < 2:
        return "\ufffd"
    lead, trail = divmod((pair[0] - 0xA1) * 94 + pair[1] - 0xA1, 188)
    shifted = bytes((lead + (0x81 if lead < 31 else 0xC1), trail + (0x40 if trail < 63 else 0x41)))
    return shifted.decode("cp932", errors="replace")[0]
