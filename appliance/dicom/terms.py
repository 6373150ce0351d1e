"""The standard's names for UIDs and character sets, however people and peers spell them."""

import re
from functools import cache, lru_cache

from appliance.dicom._repertoires import BY_TERM, DOUBLE_BYTE, STAND_ALONE

UTF_8 = "ISO_IR 192"
IMPLICIT, EXPLICIT = "1.2.840.10008.1.2", "1.2.840.10008.1.2.1"
JPEG_BASELINE = "1.2.840.10008.1.2.4.50"

_UID = re.compile(r"[012](\.(0|[1-9][0-9]*))+")
# The patterns and keys are spelt without spaces and punctuation.
_REGISTRATION = re.compile(r"(?:ISO)?(2022)?(?:ISO)?IR([0-9]{1,4})|ISO(2022)([0-9]{1,3})")
_PARTS_OF_8859 = {1: 100, 2: 101, 3: 109, 4: 110, 5: 144, 6: 127, 7: 126, 8: 138, 9: 148, 11: 166}
_OTHER_NAMES = {
    **{f"ISO8859{part}": f"IR{number}" for part, number in _PARTS_OF_8859.items()},
    **dict.fromkeys(("DEFAULT", "NONE", "ASCII", "USASCII", "ISO646"), "IR6"),
    **dict.fromkeys(("UTF8", "UNICODEUTF8", "ISOUTF8"), "IR192"),
    **{"LATIN1": "IR100", "LATIN2": "IR101", "LATIN3": "IR109", "LATIN4": "IR110"},
    **{"LATIN5": "IR148", "LATIN9": "IR203", "ISO885915": "IR203", "TIS620": "IR166"},
    **{"ISO2022JP": "IR87", "ISO2022GBK": "GBK"},
}


def is_uid(text: str) -> bool:
    return len(text) <= 64 and _UID.fullmatch(text) is not None


@cache
def uids_by_keyword() -> dict[str, str]:
    """Returns the standard's UIDs by keyword, such as "CTImageStorage"."""
    from pydicom.uid import UID_dictionary  # type: ignore[attr-defined]

    return {entry[4]: uid for uid, entry in UID_dictionary.items() if entry[4]}


def uid_name(uid: str) -> str:
    """Returns the standard's name for the UID, or the UID itself if no name is known."""
    from pydicom.uid import UID_dictionary  # type: ignore[attr-defined]

    return UID_dictionary[uid][0] if uid in UID_dictionary else uid


@lru_cache(maxsize=256)
def charset_name(declared: str) -> str:
    """Normalises the spelling of a Specific Character Set. The default repertoire becomes ""."""
    # A Japanese keyboard has ¥ in the place of the backslash.
    values = re.split(r"[\\¥/,]", declared.upper())
    is_several = any(value.strip(" \0") for value in values[1:])
    first, *more = (_charset_term(value, is_several) for value in values)
    terms = list(dict.fromkeys(term for term in (first, *more) if term))
    if terms and terms[0] in STAND_ALONE:
        # Such a set allows no further value (PS3.3 C.12.1.1.2).
        return terms[0]
    terms = [term for term in terms if term not in STAND_ALONE]
    if terms and (not first or first.rpartition(" ")[2] in DOUBLE_BYTE):
        # The default repertoire comes first. A double-byte set cannot: the backslash was left out.
        terms.insert(0, "")
    return "\\".join(terms)


def _charset_term(value: str, is_one_of_several: bool) -> str:
    """Returns the defined term that the value means, or else the value as printable ASCII."""
    bare = re.sub(r"[\s\0_.:'\"-]", "", value)
    bare = _OTHER_NAMES.get(bare, bare)
    match = _REGISTRATION.fullmatch(bare)
    if not match:
        return bare if bare in STAND_ALONE else re.sub("[^ -~]", "?", value.strip(" \0")[:32])
    # IR 14 is the half of JIS X 0201 that comes with IR 13.
    number = "13" if match[2] == "14" else str(int(match[2] or match[4]))
    if number in ("6", "192"):
        return "" if number == "6" else UTF_8
    is_extended = match[1] or match[3] or is_one_of_several or number in DOUBLE_BYTE
    return f"ISO 2022 IR {number}" if is_extended else f"ISO_IR {number}"


def is_defined_charset(charset: str) -> bool:
    """Whether a name from `charset_name` has only defined terms of PS3.3 C.12.1.1.2."""
    return charset in STAND_ALONE or all(
        not term or term in BY_TERM for term in charset.split("\\")
    )


def charset_label(charset: str) -> str:
    """Returns the character set's name for use in a message."""
    return charset or "the default repertoire"
