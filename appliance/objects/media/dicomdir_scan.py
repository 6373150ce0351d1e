"""Locates the items and elements in the bytes of a DICOMDIR, without converting their values.

pydicom is not used because it reads on past damage, and does not promise to write back the bytes
that it read.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from pydicom.uid import ExplicitVRBigEndian

from appliance.dicom._walk import HAS_LONG_LENGTH
from appliance.dicom.terms import IMPLICIT

MOST_BYTES, MOST_RECORDS, MOST_ELEMENTS = 64 << 20, 50_000, 750_000
ITEM, UNDEFINED_LENGTH = 0xFFFEE000, 0xFFFFFFFF

_ITEM_END, _SEQUENCE_END = 0xFFFEE00D, 0xFFFEE0DD
_MAX_DEPTH = 32

# The position of each element's value in the bytes, by tag.
Fields = dict[int, slice]


class Unusable(Exception):
    """A DICOMDIR cannot be added to. The message is a clause, such as "it is cut short"."""


def check_limits(size: int = 0, records: int = 0, elements: int = 0) -> None:
    """Raises Unusable beyond the limits that bound the time and memory a DICOMDIR can take."""
    if size > MOST_BYTES:
        raise Unusable(f"it exceeds the limit of {MOST_BYTES >> 20} MiB")
    if records > MOST_RECORDS:
        raise Unusable(f"it exceeds the limit of {MOST_RECORDS:,} records")
    if elements > MOST_ELEMENTS:
        raise Unusable(f"it exceeds the limit of {MOST_ELEMENTS:,} elements")


@dataclass
class Scanner:
    """Walks through encoded elements by byte position. Raises Unusable at malformed data."""

    data: bytes | bytearray
    syntax: str
    # The number of elements and items scanned so far.
    elements: int = 0

    @property
    def order(self) -> str:
        """The byte order, as a prefix for a `struct` format."""
        return ">" if self.syntax == ExplicitVRBigEndian else "<"

    def text(self, fields: Fields, tag: int) -> str:
        """Returns an element's value as Latin-1 text without padding, or "" if it is missing."""
        return self.data[fields.get(tag, slice(0))].decode("latin_1").strip(" \0")

    def number(self, at: int) -> int:
        """Returns the unsigned 32-bit number at the position."""
        return int(self._unpack("L", at)[0])

    def tag(self, at: int) -> int:
        group, element = self._unpack("HH", at)
        return group << 16 | element

    def header(self, at: int) -> tuple[int, int]:
        """Returns the start and the length of the value of the element at the position."""
        if self.syntax == IMPLICIT:
            return at + 8, self.number(at + 4)
        is_long = HAS_LONG_LENGTH.get(bytes(self.data[at + 4 : at + 6]))
        (short_length,) = self._unpack("H", at + 6)
        if is_long is None:
            raise Unusable(f"there is no element at byte {at}")
        return (at + 12, self.number(at + 8)) if is_long else (at + 8, short_length)

    def items(self, at: int, length: int, depth: int = 0) -> Iterator[tuple[int, Fields, int]]:
        """Yields the start, the elements and the end of each item in a sequence's value."""
        if depth > _MAX_DEPTH:
            raise Unusable(f"its sequences are nested more than {_MAX_DEPTH} deep")
        end = self._end(at, length)
        while self._has_more(at, end, _SEQUENCE_END):
            start = at
            fields, at = self.item(start, depth)
            yield start, fields, at

    def item(self, at: int, depth: int = 0) -> tuple[Fields, int]:
        """Returns the elements and the end of the item at the position."""
        if self.tag(at) != ITEM:
            raise Unusable(f"there is no item at byte {at}")
        self._count()
        fields: Fields = {}
        at, end = at + 8, self._end(at + 8, self.number(at + 4))
        while self._has_more(at, end, _ITEM_END):
            at = self.element(at, fields, depth)
        return fields, at + 8 if end is None else at

    def element(self, at: int, fields: Fields, depth: int = 0) -> int:
        """Adds the element at the position to `fields`, and returns where the element ends."""
        self._count()
        tag = self.tag(at)
        if tag in fields:
            raise Unusable(f"the element at byte {at} comes twice")
        start, length = self.header(at)
        end = self._end(start, length)
        if end is None:
            end = self._delimiter(self.data[at + 4 : at + 6] == b"UN", start, depth) + 8
        fields[tag] = slice(start, end)
        return end

    def _delimiter(self, vr_is_unknown: bool, at: int, depth: int) -> int:
        """Returns the position of the delimiter that ends a sequence of undefined length."""
        # A sequence with VR UN is in implicit VR, whatever the file's syntax (PS3.5 6.2.2).
        inner = Scanner(self.data, IMPLICIT if vr_is_unknown else self.syntax, self.elements)
        last = max((end for *_, end in inner.items(at, UNDEFINED_LENGTH, depth + 1)), default=at)
        self.elements = inner.elements
        return last

    def _count(self) -> None:
        self.elements += 1
        check_limits(elements=self.elements)

    def _has_more(self, at: int, end: int | None, delimiter: int) -> bool:
        if end is None:
            self._end(at, 8)
            return self.tag(at) != delimiter
        if at > end:
            raise Unusable(f"a value runs past the end of its item or sequence at byte {end}")
        return at < end

    def _end(self, start: int, length: int) -> int | None:
        if length == UNDEFINED_LENGTH:
            return None
        if start + length > len(self.data):
            raise Unusable("it is cut short")
        return start + length

    def _unpack(self, layout: str, at: int) -> tuple[int, ...]:
        try:
            return struct.unpack_from(self.order + layout, self.data, at)
        except struct.error:
            raise Unusable("it is cut short") from None
