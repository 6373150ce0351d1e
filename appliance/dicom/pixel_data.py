"""Handles the Pixel Data element apart from its data set, since it may not fit in memory."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, Self

from pydicom.uid import UID

PIXEL_DATA = 0x7FE00010
UNDEFINED_LENGTH = 0xFFFFFFFF
LONGEST_VALUE = UNDEFINED_LENGTH - 1


@dataclass(frozen=True)
class PixelElement:
    """The header of a pixel data element: its VR, the length of its value, and its tag."""

    vr: str
    length: int
    # Floating-point pixels have tags of their own.
    tag: int = PIXEL_DATA

    @classmethod
    def read(cls, stream: BinaryIO) -> Self | None:
        """Reads a header in explicit VR little endian, and leaves the stream at the value.

        Returns None at the end of the stream.
        """
        if not (header := stream.read(12)):
            return None
        group, element, vr, length = struct.unpack("<HH2sxxI", header)
        return cls(vr.decode(), length, group << 16 | element)

    def header(self, syntax: str) -> bytes:
        """Returns the header's bytes in the transfer syntax."""
        order, tag = "<" if UID(syntax).is_little_endian else ">", divmod(self.tag, 1 << 16)
        if UID(syntax).is_implicit_VR:
            return struct.pack("<HHI", *tag, self.length)
        return struct.pack(f"{order}HH2sxxI", *tag, self.vr.encode(), self.length)


def blocks(stream: BinaryIO, length: int | None = None) -> Iterator[bytes]:
    """Yields the next `length` bytes, or the rest of the stream, in blocks of up to 1 MiB."""
    left = float("inf") if length is None else length
    while left and (block := stream.read(int(min(left, 1 << 20)))):
        left -= len(block)
        yield block
