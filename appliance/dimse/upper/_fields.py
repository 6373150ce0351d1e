"""Reads the fields of one PDU (PS3.8 9.3.1), and notes each that is not as the standard says."""

import re
import struct
from collections.abc import Iterator
from typing import TypeVar

from appliance.dicom.terms import is_uid
from appliance.dimse.upper._oddities import Oddities, Rejection, Unreadable, quoted
from appliance.plain import count

ASSOCIATE_RQ, ASSOCIATE_AC, ASSOCIATE_RJ, P_DATA_TF, RELEASE_RQ, RELEASE_RP, ABORT = range(1, 8)
PDU_NAMES = {
    ASSOCIATE_RQ: "an A-ASSOCIATE-RQ",
    ASSOCIATE_AC: "an A-ASSOCIATE-AC",
    ASSOCIATE_RJ: "an A-ASSOCIATE-RJ",
    P_DATA_TF: "a P-DATA-TF",
    RELEASE_RQ: "an A-RELEASE-RQ",
    RELEASE_RP: "an A-RELEASE-RP",
    ABORT: "an A-ABORT",
}
PDU_HEADER = struct.Struct(">BBI")
ITEM_HEADER = struct.Struct(">BBH")
LONGEST_NAME = 16

_NOT_IN_A_NAME = re.compile(rb"[^\x20-\x5b\x5d-\x7e]")
_Value = TypeVar("_Value")


def pdu(kind: int, body: bytes) -> bytes:
    return PDU_HEADER.pack(kind, 0, len(body)) + body


def item(kind: int, value: bytes) -> bytes:
    return ITEM_HEADER.pack(kind, 0, len(value)) + value


class Fields:
    """The reader of one PDU's fields. In its methods, `field` and `where` are noun phrases."""

    def __init__(self, kind: int, oddities: Oddities) -> None:
        self.kind, self._oddities = kind, oddities
        # The lengths that did not fit. What follows such a length may have been misread.
        self.slips: list[str] = []

    def note(self, clause: str) -> None:
        self._oddities.add(f"sent {PDU_NAMES[self.kind]} in which {clause}")

    def with_cause(self, clause: str) -> str:
        """Adds to the clause the first wrong length, which is the likely cause of what it says."""
        return f"{clause}, and {self.slips[0]}" if self.slips else clause

    def unreadable(self, why: str, rejection: Rejection | None = None) -> Unreadable:
        verb = "accepted" if rejection else "read"
        what = f"{PDU_NAMES[self.kind]} that cannot be {verb}"
        return Unreadable(what, self.with_cause(why), rejection)

    def reserved(self, value: bytes | int, where: str) -> None:
        if value if isinstance(value, int) else any(value):
            self.note(f"a reserved field of {where} is not zero")

    def items(self, data: bytes, where: str) -> Iterator[tuple[int, bytes]]:
        """Yields the type and value of each item. One that is too long ends with the data."""
        position, end = 0, len(data.rstrip(b"\0"))
        while position < end:
            if (left := len(data) - position) < ITEM_HEADER.size:
                self._slip(f"the length of {where} leaves {count(left, 'byte')} in no item")
                return
            kind, reserved, length = ITEM_HEADER.unpack_from(data, position)
            position += ITEM_HEADER.size
            self.reserved(reserved, f"item {kind:02X}H")
            if length > (left := len(data) - position):
                words = f"item {kind:02X}H has the item length {length}"
                self._slip(f"{words}, though the length of {where} leaves it {left}")
            yield kind, data[position : position + length]
            position += length
        if position < len(data):
            self.note(f"{where} is padded with {count(len(data) - position, 'zero byte')}")

    def one(self, values: list[_Value], field: str) -> _Value | None:
        """Returns the last value of a field that must be there once, or None if it is missing."""
        if len(values) != 1:
            self.note(f"{field} is {f'there {len(values)} times' if values else 'missing'}")
        return values[-1] if values else None

    def uid(self, value: bytes, field: str) -> str:
        """Returns a UID without its padding, or "" if the value is no UID."""
        bare = _bare(value)
        if not is_uid(text := bare.decode("latin-1")):
            self.note(f"{field} {quoted(value)} is not a UID" if value else f"{field} is empty")
            return ""
        if bare != value:
            self.note(f"{field} {quoted(value)} is padded, which a UID here may not be")
        return text

    def name(self, value: bytes, field: str) -> bytes:
        """Returns an AE title or version name, with "?" for each byte that it may not hold."""
        bare = _bare(value)
        if not bare:
            self.note(f"{field} is blank")
        elif b"\0" in value:
            self.note(f"{field} {quoted(bare)} is padded with NUL")
        if _NOT_IN_A_NAME.search(bare):
            self.note(f"{field} {quoted(bare)} holds a backslash, or is not printable ASCII")
        if (length := max(len(bare), len(value.rstrip(b"\0")))) > LONGEST_NAME:
            self.note(f"{field} {quoted(bare)} has {length} characters, and 16 are allowed")
        return _NOT_IN_A_NAME.sub(b"?", bare)[:LONGEST_NAME]

    def _slip(self, clause: str) -> None:
        self.slips.append(clause)
        self.note(clause)


def _bare(value: bytes) -> bytes:
    """Strips the padding. What follows a NUL is left over in the sender's buffer."""
    return value.lstrip(b"\0 ").partition(b"\0")[0].rstrip()
