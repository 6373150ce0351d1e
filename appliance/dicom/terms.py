"""The standard's names for UIDs and character sets, however people and peers spell them."""

import re
from functools import cache

UTF_8 = "ISO_IR 192"
IMPLICIT, EXPLICIT = "1.2.840.10008.1.2", "1.2.840.10008.1.2.1"
JPEG_BASELINE = "1.2.840.10008.1.2.4.50"

_UID = re.compile(r"[012](\.(0|[1-9][0-9]*))+")
_CHARSET_TERM = re.compile(r"(?:ISO[ _-]*(2022)?[ _-]*)?IR[ _-]*([0-9]+)")
_DOUBLE_BYTE_TERMS = {f"ISO 2022 IR {number}" for number in (58, 87, 149, 159)}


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


def charset_name(declared: str) -> str:
    """Normalises the spelling of a Specific Character Set. The default repertoire becomes ""."""
    terms = [_charset_term(term) for term in declared.upper().split("\\")]
    if terms[0] in _DOUBLE_BYTE_TERMS:
        # A double-byte set cannot come first (PS3.3 C.12.1.1.2): the backslash was left out.
        terms.insert(0, "")
    if terms[0] in ("ISO_IR 6", "ISO 2022 IR 6", "DEFAULT"):
        terms[0] = ""
    return "\\".join(terms).rstrip("\\")


def _charset_term(term: str) -> str:
    match = _CHARSET_TERM.fullmatch(term.strip())
    if not match:
        return term.strip()
    return f"ISO 2022 IR {match[2]}" if match[1] else f"ISO_IR {match[2]}"


def charset_label(charset: str) -> str:
    """Returns the character set's name for use in a message."""
    return charset or "the default repertoire"
