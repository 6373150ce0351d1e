"""Tells Windows' Cyrillic and Arabic code pages from the ISO sets that they are declared as.

Either reading gives letters of the same script, often in words that break no rule of spelling. So
this module compares how frequent the letters of the two readings are.
"""

import re

from appliance.dicom._guessing import cost_in

# For the codec of a DICOM character set: the codec and the name of its Windows counterpart.
COUNTERPARTS = {"iso8859-5": ("cp1251", "Windows-1251"), "iso8859-6": ("cp1256", "Windows-1256")}
# The letters by their cost in bits: a letter of n bits is about one in 2**n of all letters.
_LETTERS = {
    3: "ао" "ال",
    4: "веинрлт" "يمرنبد",
    5: "кмсд" "وةسعحهت",
    6: "пубгйяічз" "فشجقكأز",
    7: "шхьыцфжј" "صخط",
    8: "юъ" "ضغثىءإآئ",
    9: "щэёєїљњћђў" "ذظؤ",
    # These vowel signs have the bytes of two of the most frequent letters in Windows-1256.
    18: "\u064c\u064d",
}  # fmt: skip
_BITS = {letter: bits for bits, letters in _LETTERS.items() for letter in letters}
# The cost of any other character beyond ASCII.
_OTHER = 12
# Arabic has no case and few rare letters, so its commonest names count too. In ISO 8859-6 their
# bytes spell no usual word.
_ARABIC_NAMES = re.compile(
    r"محمد|[أا]حمد|محمود|\b(?:عبد|حسن\b|عمر\b|خالد|سالم|سلمان|عثمان|منصور|رمضان|فاطمة)"
)
_NAME = 20
# The start of a long text is enough to judge it by.
_SAMPLE = 200


def windows_lead(raw: bytes, codec: str) -> int:
    """Returns by how many bits the text is likelier in the codec's counterpart, or else 0."""
    if codec not in COUNTERPARTS:
        return 0
    counterpart = COUNTERPARTS[codec][0]
    lead = _bits(raw, codec) - _bits(raw, counterpart)
    return lead if lead > 0 and not cost_in(raw, counterpart).oddness else 0


def _bits(raw: bytes, codec: str) -> int:
    text = raw[:_SAMPLE].decode(codec, errors="replace").lower()
    letters = sum(_BITS.get(char, _OTHER) for char in text if not char.isascii())
    return letters - _NAME * len(_ARABIC_NAMES.findall(text))
