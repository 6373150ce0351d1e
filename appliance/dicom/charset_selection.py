"""Chooses a character set for an exam, and replaces the characters that the set lacks."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from appliance.dicom._repertoires import JIS_FORMS
from appliance.dicom.attributes import Attributes
from appliance.dicom.charsets import holds
from appliance.dicom.terms import UTF_8, charset_label

_KANA = re.compile("[\u3041-\u30ff\uff61-\uff9f]")
_KANA_OR_KANJI = re.compile(f"{_KANA.pattern}|[\u4e00-\u9fff]")
_GREEK_OR_CYRILLIC_WORD = re.compile("[\u0370-\u04ff]{2}")
_CHINESE_OR_KOREAN_SET = re.compile(r"GB|IR (58|149)|EUC.?KR|CP9(36|49|50)|BIG5", re.IGNORECASE)
_WITH_ACCENTS = re.compile(".[\u0300-\u036f\u3099\u309a]+")


def choose_charset(offered: Sequence[str], preferred: str, *contents: Attributes) -> str:
    """Returns the offered character set that loses the fewest characters of `contents`.

    Losses in the patient's name and ID count before all others. A tie goes to `preferred` if it is
    offered, and otherwise to the earliest set that suits the text. A Japanese set suits only
    Japanese text, although it also has Greek, Cyrillic and typographic quotes.
    """
    texts = [pair for attributes in contents for pair in _texts(attributes)]
    is_japanese = _is_japanese(texts, preferred)

    def rank(charset: str) -> tuple[int, int, bool, bool, bool]:
        lost = [(keyword, len(_lacking(text, charset))) for keyword, text in texts]
        return (
            sum(number for keyword, number in lost if keyword in ("PatientName", "PatientID")),
            sum(number for _, number in lost),
            charset != preferred,
            not is_japanese and bool(re.search(r"IR (13|87)\b", charset)),
            "IR 87" in charset and any(text.translate(JIS_FORMS) != text for _, text in texts),
        )

    return min(offered, key=rank)


def _is_japanese(texts: list[tuple[str, str]], declared: str) -> bool:
    """Whether texts that came in the `declared` set are Japanese. They may all be ASCII."""
    whole = " ".join(text for _, text in texts)
    names = [text for keyword, text in texts if keyword == "PatientName"]
    # Ideographs alone do not tell Japanese from Chinese, but the order's character set does.
    sign = _KANA if _CHINESE_OR_KOREAN_SET.search(declared) else _KANA_OR_KANJI
    is_foreign = _GREEK_OR_CYRILLIC_WORD.search(whole) or not all(map(_KANA_OR_KANJI.search, names))
    return not texts or (bool(sign.search(whole)) and not is_foreign)


def fit(attributes: Attributes, charset: str) -> tuple[Attributes, list[str]]:
    """Returns the attributes with "?" for each character that the set lacks, and the warnings.

    There is a warning for each attribute that lost a character. A character that the set has in
    another form, such as the JIS form of a Windows character, takes that form without a warning.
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
    return [char for char in dict.fromkeys(_in_form_of(charset, text)) if not holds(charset, char)]


def _in_form_of(charset: str, text: str) -> str:
    """Returns the same characters, with the code points by which the character set knows them."""
    if charset == UTF_8:
        return text
    # Plain NFC would also replace variants of kanji, which matter in a name.
    text = _WITH_ACCENTS.sub(lambda match: unicodedata.normalize("NFC", match[0]), text)
    return text.translate(JIS_FORMS) if "IR 87" in charset else text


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
        return "".join(
            char if holds(charset, char) else "?" for char in _in_form_of(charset, value)
        )
    return value
