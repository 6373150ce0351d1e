"""Encodes and decodes text in DICOM's character sets (PS3.5 section 6.1).

pydicom does this too, but it writes Latin-1 bytes into the default repertoire, replaces characters
that it cannot write with only a warning, and mistakes JIS bytes for separators. A name must never
change silently, so this module does the work instead.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from appliance.dicom._guessing import Guess, cost_in, guesses
from appliance.dicom._iso2022 import decode_switched
from appliance.dicom._lookalikes import COUNTERPARTS, windows_lead
from appliance.dicom._repertoires import (
    BY_TERM,
    JIS_FORMS,
    KANJI,
    KATAKANA,
    STAND_ALONE,
    TO_ASCII,
    TO_ROMAJI,
    is_katakana,
)
from appliance.dicom.terms import UTF_8, charset_label, charset_name

# The codecs of the sets that are written without escape sequences.
_PLAIN_CODECS = {
    "": "ascii",
    **{term: each.codec for term, each in BY_TERM.items() if term.startswith("ISO_IR")},
    **STAND_ALONE,
}
_DELIMITERS = "^=\\\r\n\t\f"
_CONTROL = re.compile("[\x1b\x80-\x9f]")
# Programs that name one of these code pages write the Windows superset.
_SUPERSETS = {"shift_jis": "cp932", "euc_kr": "cp949", "gb2312": "gb18030", "big5": "cp950"}
# In the bits of a Cost: the oddness from which other encodings are tried, the lead with which one
# of them makes the declared set doubtful, and the lead that makes a guess certain.
_ODD, _DOUBTFUL, _CERTAIN = 9, 6, 4
_ONE_BREACH = 10
# The lead in letter frequencies that makes a set's Windows counterpart likely, and certain.
_WINDOWS_LIKELY, _WINDOWS_CERTAIN = 12, 18


def holds(charset: str, char: str) -> bool:
    """Whether the character can be written in the character set."""
    if char.isascii():
        return True
    if charset in _PLAIN_CODECS and charset != "ISO_IR 13":
        is_control = char < "\xa0" and charset != UTF_8
        return not is_control and bool(char.encode(_PLAIN_CODECS[charset], errors="ignore"))
    if is_katakana(char):
        return "IR 13" in charset
    return "IR 87" in charset and _kanji_bytes(char) is not None


def encode_text(text: str, charset: str) -> bytes:
    """Encodes the text in the character set, which must hold every character of the text."""
    if charset in _PLAIN_CODECS and charset != "ISO_IR 13":
        return text.encode(_PLAIN_CODECS[charset])
    return b"".join(_japanese(text, charset))


def _japanese(text: str, charset: str) -> Iterator[bytes]:
    """Yields the text's bytes, with the ISO 2022 escapes that switch between Japanese sets."""
    katakana_first = charset.partition("\\")[0].endswith("IR 13")
    leave_kanji = TO_ROMAJI if katakana_first else TO_ASCII
    in_kanji, katakana_ready = False, katakana_first
    for char in text:
        is_single_byte = char.isascii() or is_katakana(char)
        if in_kanji == is_single_byte:
            yield leave_kanji if is_single_byte else KANJI.escape
            in_kanji = not is_single_byte
        if char.isascii():
            yield char.encode()
            # After a delimiter, the first character set is active again (PS3.5 6.1.2.5.3).
            katakana_ready = katakana_first or (katakana_ready and char not in _DELIMITERS)
        elif is_single_byte:
            yield (b"" if katakana_ready else KATAKANA.escape) + char.encode("shift_jis")
            katakana_ready = True
        elif pair := _kanji_bytes(char):
            yield pair
        else:
            raise UnicodeEncodeError(charset, char, 0, 1, "not in JIS X 0208")
    if in_kanji:
        yield leave_kanji


def _kanji_bytes(char: str) -> bytes | None:
    encoded = char.translate(JIS_FORMS).encode("iso2022_jp", errors="ignore")
    return encoded[3:5] if encoded.startswith(KANJI.escape) else None


def decode_text(
    raw: bytes, charset: str, vr: str = "PN", is_doubted: bool = False
) -> tuple[str, str | None]:
    """Returns the decoded text, and a description of the problem or None.

    If the bytes do not fit the character set, their encoding is guessed, and the description says
    so. The description never quotes the text. `charset` may also be the name of a Python codec.
    If the set `is_doubted`, bytes that fit it but make no sense in it are a problem too.
    """
    if raw.isascii() and b"\x1b" not in raw:
        return raw.decode(), None
    terms, codec = _terms_and_codec(charset)
    label = charset_label(charset)
    misfit = f"has bytes that do not fit {label}; read as"
    if terms[0] in BY_TERM or not terms[0] or b"\x1b" in raw:
        switched = decode_switched(raw, terms, vr)
        unescaped = f"lacks the escape sequence that {label} needs; read as if it were there"
        problem = unescaped if switched.lacks_escape else None
        is_valid = not (switched.is_undeclared or switched.is_damaged)
        if b"\x1b" in raw:
            if is_valid and terms[0] not in STAND_ALONE:
                return switched.text, problem
            if raw.isascii() or not switched.is_damaged:
                return switched.text, f"{misfit} its escape sequences say"
        text = switched.text if is_valid and b"\x1b" not in raw else None
    else:
        text, problem = _strictly(raw, codec), None
    if text is not None:
        if _is_utf_8_instead(raw, codec):
            return raw.decode(), f"{misfit} UTF-8"
        return (_doubted(raw, text, codec, label) if is_doubted else None) or (text, problem)
    if start := _before_cut(raw, codec):
        return start, f"{misfit} far as its last character, which is cut in two"
    best, *close = _likeliest(guesses(raw, codec))
    others = f", though it may be {_either(close)}" if close else ""
    return best.text, f"{misfit} {best.label}{others}"


@lru_cache(maxsize=256)
def _terms_and_codec(charset: str) -> tuple[list[str], str]:
    """Returns the set's terms, and the codec of its high bytes where no escape says otherwise."""
    terms = charset_name(charset).split("\\")
    if terms[0] in STAND_ALONE:
        return terms, STAND_ALONE[terms[0]]
    if known := [BY_TERM[term] for term in terms if term in BY_TERM]:
        return terms, min(known, key=lambda each: each.is_low).codec
    # A peer may name any codec. Only a code page, which leaves ASCII as it is, is of use.
    probe = "Az^=+-.xn--a\\u0041~{"
    with suppress(LookupError, ValueError):
        codec = codecs.lookup(terms[0]).name
        if probe.encode().decode(codec) == probe:
            return terms, _SUPERSETS.get(codec, codec)
    return terms, "ascii"


def _strictly(raw: bytes, codec: str) -> str | None:
    """Returns the bytes' text, or None if they are not text in this codec."""
    try:
        text = raw.decode(codec)
    except UnicodeError:
        return None
    return None if _CONTROL.search(text) else text


def _before_cut(raw: bytes, codec: str) -> str:
    """Returns the text of a value that was cut to length in the middle of a character, or ""."""
    with suppress(UnicodeError):
        decoder = codecs.getincrementaldecoder(codec)()
        text = decoder.decode(raw.rstrip(b" \0"))
        is_cut = decoder.getstate()[0] and not text.isascii() and not _CONTROL.search(text)
        # Short text in a single-byte code page can look the same.
        if is_cut and (codec == "utf-8" or len(raw) >= 16) and not cost_in(raw, codec).oddness:
            return text
    return ""


def _is_utf_8_instead(raw: bytes, codec: str) -> bool:
    """Whether bytes that are valid in the codec are UTF-8. Latin-2's MÍŠA is so only by chance."""
    if codec == "utf-8" or _strictly(raw, "utf-8") is None:
        return False
    declared, other = cost_in(raw, codec), cost_in(raw, "utf-8")
    is_latin = re.search(rb"[A-Za-z][\xc3-\xc5]", raw) and not other.oddness
    is_less_odd = other.oddness < declared.oddness and other.total < declared.total + _CERTAIN
    is_single_byte = len(raw.decode(codec)) == len(raw)
    return bool(is_latin) or (is_less_odd and (is_single_byte or not other.oddness))


def _doubted(raw: bytes, text: str, codec: str, label: str) -> tuple[str, str] | None:
    """Returns the text and the problem if bytes that are valid in the set make no sense in it."""
    if codec == "utf-8":
        return (text, problem) if (problem := _earlier_damage(text)) else None
    misspelt = _misspelt(raw, text, codec, label)
    if (misspelt and misspelt[0] != text) or (lead := windows_lead(raw, codec)) < _WINDOWS_LIKELY:
        return misspelt
    counterpart, name = COUNTERPARTS[codec]
    words = f"has bytes that look like {name}, not {label}; read as"
    if lead >= _WINDOWS_CERTAIN and (best := guesses(raw, codec)[0]).codec == counterpart:
        return best.text, f"{words} {name}"
    return misspelt or (text, f"{words} declared")


def _misspelt(raw: bytes, text: str, codec: str, label: str) -> tuple[str, str] | None:
    """Returns the text and the problem if another encoding gives much better spelling."""
    declared = cost_in(raw, codec)
    # Names have rare ideographs, and other text is seldom valid in a multi-byte set by chance.
    is_multi_byte = len(text) < len(raw) and not re.search("[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", text)
    if declared.oddness < _ODD or is_multi_byte:
        return None
    best, *close = _likeliest(guesses(raw, codec))
    if best.text == text or best.cost.total + _DOUBTFUL > declared.total:
        return None
    words = f"has bytes that look like {_either([best, *close])}"
    # One breach of spelling may be an abbreviation or a foreign name, so it changes no text.
    if close or best.cost.oddness or declared.oddness <= _ONE_BREACH:
        return text, f"{words}, not {label}; read as declared"
    return best.text, f"{words}, not {label}; read as {best.label}"


def _earlier_damage(text: str) -> str | None:
    """Describes valid UTF-8 that was garbled before it was encoded, or returns None."""
    if "\ufffd" in text:
        return "has bytes that look like a failed conversion: they stand for lost characters"
    with suppress(UnicodeEncodeError):
        before = text.encode("cp1252")
        if _is_utf_8_instead(before, "cp1252") or _doubted(before, text, "cp1252", ""):
            label = guesses(before, "cp1252")[0].label
            return f"has bytes that look like {label} that was taken for Latin-1 and converted"
    return None


def _likeliest(ranked: list[Guess]) -> list[Guess]:
    """Returns the best guess, and up to two others that are nearly as good."""
    return [each for each in ranked[:3] if each.cost.total < ranked[0].cost.total + _CERTAIN]


def _either(some: list[Guess]) -> str:
    return " or ".join(each.label for each in some)
