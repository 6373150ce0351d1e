"""Reads what a JPEG, JPEG-LS or JPEG 2000 stream says of itself, without decoding it.

A decoder allocates what the stream says, whatever the data set says.
"""

import re
import struct
from contextlib import suppress
from dataclasses import dataclass

from pydicom import uid

JPEG, JPEG_LS, JPEG_2000 = "JPEG", "JPEG-LS", "JPEG 2000"
_SOI, _SOC, _JP2 = b"\xff\xd8\xff", b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  "
STARTS = (_SOI, _SOC, _JP2)

_MARKER = re.compile(rb"\xff([^\x00\xff])")
_WITHOUT_LENGTH = {0x01, *range(0xD0, 0xDA)}
_START_OF_FRAME = {*range(0xC0, 0xD0), 0xF7} - {0xC4, 0xC8, 0xCC}
_SYNTAXES = {0xC0: uid.JPEGBaseline8Bit, 0xC3: uid.JPEGLossless, 0xF7: uid.JPEGLSLossless}
_MOST_SEGMENTS = 10_000


@dataclass(frozen=True)
class Codestream:
    """The header of one compressed frame."""

    codec: str
    # A transfer syntax that can hold the stream.
    syntax: str
    rows: int
    columns: int
    samples: int
    bits: int
    # Whether a JPEG stream's markers say that it holds YBR. None if they do not say.
    is_ybr: bool | None = None
    # For JPEG 2000: where the stream starts inside a JP2 wrapper, and its number of tiles.
    start: int = 0
    tiles: int = 1

    def contradiction(self, rows: int, columns: int, samples: int) -> str:
        """Returns a clause on how the stream differs from what the data set declares, or ""."""
        stream = f"its {self.codec} stream"
        if (self.rows, self.columns) != (rows, columns):
            size = f"{self.columns}x{self.rows} pixels"
            return f"{stream} has {size}, but its data set declares {columns}x{rows}"
        if self.samples != samples:
            number = f"{self.samples} as its number of samples"
            return f"{stream} has {number}, but its data set declares {samples}"
        return ""


def codec_of(syntax: str) -> str:
    """Returns the codec of a transfer syntax, or "" if it is none of the three."""
    if syntax in uid.JPEGLSTransferSyntaxes:
        return JPEG_LS
    if syntax in uid.JPEG2000TransferSyntaxes:
        return JPEG_2000
    return JPEG if re.fullmatch(r"1\.2\.840\.10008\.1\.2\.4\.([56][0-9]|70)", syntax) else ""


def read_codestream(data: bytes) -> Codestream | None:
    """Returns the header at the start of `data`, or None if there is none."""
    with suppress(struct.error, ZeroDivisionError):
        if data.startswith(_SOI):
            return _jpeg(data)
        if data.startswith(STARTS) and (start := data.find(_SOC)) >= 0:
            return _jpeg_2000(data, start)
    return None


def _jpeg(data: bytes) -> Codestream | None:
    at, is_ybr = 2, None
    for _ in range(_MOST_SEGMENTS):
        if not (found := _MARKER.search(data, at)):
            break
        marker, at = found[1][0], found.end()
        if marker in _START_OF_FRAME:
            bits, rows, columns, samples = struct.unpack_from(">BHHB", data, at + 2)
            if data[at + 8 : at + 17 : 3].upper() == b"RGB":
                is_ybr = False
            codec = JPEG_LS if marker == 0xF7 else JPEG
            syntax = _SYNTAXES.get(marker, uid.JPEGExtended12Bit)
            return Codestream(codec, syntax, rows, columns, samples, bits, is_ybr)
        if marker not in _WITHOUT_LENGTH:
            segment = data[at + 2 : at + 14]
            if segment.startswith(b"JFIF") or (segment[:5], segment[11:]) == (b"Adobe", b"\1"):
                is_ybr = True
            at += struct.unpack_from(">H", data, at)[0]
    return None


def _jpeg_2000(data: bytes, start: int) -> Codestream:
    right, bottom, left, top, across, down, tile_left, tile_top, samples, depth = (
        struct.unpack_from(">8IHB", data, start + 8)
    )
    tiles = -((tile_left - right) // across) * -((tile_top - bottom) // down)
    size = bottom - top, right - left, samples, (depth & 0x7F) + 1
    return Codestream(JPEG_2000, uid.JPEG2000, *size, start=start, tiles=tiles)
