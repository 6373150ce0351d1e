"""The character sets of PS3.3 C.12.1.1.2, with their codecs and escape sequences."""

from typing import NamedTuple


class Repertoire(NamedTuple):
    """A set that ISO 2022 can switch to."""

    # Python's codec for the set's bytes, with their high bit set.
    codec: str
    escape: bytes
    # Whether the set takes the place of ASCII (code element G0), and not of the high bytes (G1).
    is_low: bool = False


# Tables C.12-2 and C.12-3, by ISO registration number.
SINGLE_BYTE = {
    "100": Repertoire("iso8859-1", b"\x1b-A"),
    "101": Repertoire("iso8859-2", b"\x1b-B"),
    "109": Repertoire("iso8859-3", b"\x1b-C"),
    "110": Repertoire("iso8859-4", b"\x1b-D"),
    "144": Repertoire("iso8859-5", b"\x1b-L"),
    "127": Repertoire("iso8859-6", b"\x1b-G"),
    "126": Repertoire("iso8859-7", b"\x1b-F"),
    "138": Repertoire("iso8859-8", b"\x1b-H"),
    "148": Repertoire("iso8859-9", b"\x1b-M"),
    "203": Repertoire("iso8859-15", b"\x1b-b"),
    "13": Repertoire("shift_jis", b"\x1b)I"),
    "166": Repertoire("iso8859-11", b"\x1b-T"),
}
# Table C.12-4. Korean is read with the Windows superset, which has every syllable.
DOUBLE_BYTE = {
    "87": Repertoire("euc_jp", b"\x1b$B", is_low=True),
    "159": Repertoire("euc_jp", b"\x1b$(D", is_low=True),
    "149": Repertoire("cp949", b"\x1b$)C"),
    "58": Repertoire("gb2312", b"\x1b$)A"),
}
# Table C.12-5: the sets that allow no code extensions, with their codecs.
STAND_ALONE = {"ISO_IR 192": "utf-8", "GB18030": "gb18030", "GBK": "gbk"}

KATAKANA, KANJI, MORE_KANJI = SINGLE_BYTE["13"], DOUBLE_BYTE["87"], DOUBLE_BYTE["159"]
TO_ASCII, TO_ROMAJI = b"\x1b(B", b"\x1b(J"
BY_TERM = {
    **{f"ISO_IR {number}": each for number, each in SINGLE_BYTE.items()},
    **{f"ISO 2022 IR {number}": each for number, each in (SINGLE_BYTE | DOUBLE_BYTE).items()},
}
# Windows and JIS give the same characters of JIS X 0208 different code points. The last two are
# in JIS X 0201, but at the bytes of the value separator and the tilde.
JIS_FORMS = str.maketrans("～∥－￠￡￢—¥‾", "〜‖−¢£¬―￥￣")


def is_katakana(char: str) -> bool:
    """Whether the character is one of the half-width katakana of JIS X 0201."""
    return "\uff61" <= char <= "\uff9f"
