"""Finds the encodings in which some bytes make sense, for text whose declaration is in doubt."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from appliance.dicom._plausibility import Cost, cost_of


class _Encoding(NamedTuple):
    label: str
    # How much less often this encoding is met than Windows-1252, in the bits of a Cost.
    rarity: int
    # The codecs of the DICOM character sets that are declared by sites that use this encoding.
    kin: tuple[str, ...] = ()


_ENCODINGS = {
    "utf-8": _Encoding("UTF-8", -8),
    "cp1252": _Encoding("Windows-1252", 0, ("iso8859-1", "iso8859-15")),
    "cp1250": _Encoding("Windows-1250", 3, ("iso8859-2",)),
    "iso8859-2": _Encoding("ISO 8859-2", 4),
    "cp1254": _Encoding("Windows-1254", 4, ("iso8859-9", "iso8859-3")),
    "cp1257": _Encoding("Windows-1257", 6, ("iso8859-4",)),
    "cp850": _Encoding("code page 850", 6),
    "cp1251": _Encoding("Windows-1251", 2, ("iso8859-5",)),
    "iso8859-5": _Encoding("ISO 8859-5", 6),
    "koi8-r": _Encoding("KOI8-R", 7, ("iso8859-5",)),
    "cp1253": _Encoding("Windows-1253", 5, ("iso8859-7",)),
    "cp1255": _Encoding("Windows-1255", 5, ("iso8859-8",)),
    "cp1256": _Encoding("Windows-1256", 5, ("iso8859-6",)),
    "cp874": _Encoding("Windows-874", 5, ("iso8859-11",)),
    "gb18030": _Encoding("GBK", 2, ("gbk", "gb2312")),
    "cp949": _Encoding("EUC-KR", 3),
    "cp932": _Encoding("Shift JIS", 3, ("shift_jis", "euc_jp")),
    "euc_jp": _Encoding("EUC-JP", 6, ("shift_jis", "euc_jp")),
    "cp950": _Encoding("Big5", 5),
}
_LANGUAGES = {
    **dict.fromkeys(("gb18030", "gbk", "gb2312"), "gb2312"),
    **dict.fromkeys(("cp932", "shift_jis", "euc_jp"), "euc_jp"),
    "cp949": "euc_kr",
    "cp950": "big5",
}
_KIN_RARITY = -4
# The start of a long text is enough to judge it by.
_SAMPLE = re.compile(rb"[!-~]{0,30}[\x80-\xff].{0,200}", re.DOTALL)


class Guess(NamedTuple):
    """One way to read some bytes."""

    codec: str
    label: str
    text: str
    cost: Cost


def cost_in(raw: bytes, codec: str) -> Cost:
    """Returns the cost of the bytes' text in this codec."""
    first = re.search(rb"[\x80-\xff]", raw)
    sample = first and _SAMPLE.search(raw, max(first.start() - 30, 0))
    return _sample_cost(sample[0], codec) if sample else Cost(0, 0)


@lru_cache(maxsize=4096)
def _sample_cost(sample: bytes, codec: str) -> Cost:
    return cost_of(sample.decode(codec, errors="ignore"), _LANGUAGES.get(codec, ""))


def guesses(raw: bytes, declared_codec: str) -> list[Guess]:
    """Returns the texts that the bytes may be, the likeliest first. There is at least one."""
    found = []
    for codec, (label, rarity, kin) in _ENCODINGS.items():
        with suppress(UnicodeDecodeError):
            text, cost = raw.decode(codec), cost_in(raw, codec)
            if declared_codec == codec or declared_codec in kin:
                rarity = min(rarity, _KIN_RARITY)
            found.append(Guess(codec, label, text, cost._replace(total=cost.total + rarity)))
    by_text: dict[str, Guess] = {}
    for guess in sorted(found, key=lambda guess: guess.cost):
        by_text.setdefault(guess.text, guess)
    return list(by_text.values())
