"""Splits compressed pixel data into frames, and decodes a frame once its size is known to be right.

Every function raises ValueError, with a clause as its message, if the pixels are not as declared.
"""

import struct
from collections.abc import Iterator
from io import BytesIO
from itertools import pairwise
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image
from pydicom import uid
from pydicom.dataset import Dataset

from appliance.dicom._codestreams import JPEG_2000, JPEG_LS, STARTS, Codestream, read_codestream
from appliance.dicom.pixel_data import blocks
from appliance.dicom.terms import uid_name
from appliance.imaging.picture import Pixels

_ITEM, _DELIMITER = b"\xfe\xff\x00\xe0", b"\xfe\xff\xdd\xe0"
_ENCAPSULATED_UNCOMPRESSED = "1.2.840.10008.1.2.1.98"
# OpenJPEG takes about 10 kB for each tile, however small the tile is.
_MOST_TILES = 16_384


def compressed_frames(value: BinaryIO, is_single: bool) -> Iterator[bytes]:
    """Yields each frame of an encapsulated value, which starts at the stream's position.

    The offset table is ignored, since it is often missing or wrong. If the first fragment starts a
    JPEG stream of any kind, a frame runs up to the next fragment that does.
    """
    parts: list[bytes] = []
    for fragment in _fragments(value):
        is_start = parts and (fragment.startswith(STARTS) or not parts[0].startswith(STARTS))
        if is_start and (not is_single or fragment.startswith(STARTS)):
            yield b"".join(parts)
            parts = []
        parts.append(fragment)
    if parts:
        yield b"".join(parts)


def _fragments(value: BinaryIO) -> Iterator[bytes]:
    is_first = True
    while (head := value.read(8)).startswith(_ITEM):
        length, start = int.from_bytes(head[4:], "little"), value.tell()
        # Blocks are joined, since one read would allocate all that a false length asks for.
        fragment = b"".join(blocks(value, length + 8))
        if not fragment.startswith((_ITEM, _DELIMITER), length):
            # The last length is often out by the padding byte. Anything else is damage.
            end = fragment.find(_DELIMITER, max(0, length - 1))
            if abs((end := len(fragment) if end < 0 else end) - length) > 1:
                break
            length = end
        value.seek(start + length)
        if length and (not is_first or fragment.startswith(STARTS)):
            yield fragment[:length]
        is_first = False
    if head and not head.startswith(_DELIMITER):
        raise ValueError("a fragment of its pixel data has a wrong length")


def checked_header(frame: bytes, source: Dataset) -> Codestream | None:
    """Returns the frame's header, having compared it with the data set. RLE has no such header."""
    syntax = source.file_meta.TransferSyntaxUID
    if syntax in (uid.RLELossless, _ENCAPSULATED_UNCOMPRESSED):
        return None
    if not (stream := read_codestream(frame)):
        raise ValueError(f"it is in {uid_name(syntax)}, and holds no stream that Standin decodes")
    if words := stream.contradiction(source.Rows, source.Columns, source.SamplesPerPixel):
        raise ValueError(words)
    if stream.tiles > _MOST_TILES:
        raise ValueError(f"it has {stream.tiles:,} tiles, and the limit is {_MOST_TILES:,}")
    return stream


def decode_frame(frame: bytes, source: Dataset) -> tuple[Pixels, bool]:
    """Returns a frame's stored values, and whether they are YBR."""
    stream, photometric = checked_header(frame, source), source.PhotometricInterpretation
    is_ybr = source.SamplesPerPixel == 3 and photometric.startswith(("YBR_FULL", "YBR_PARTIAL"))
    shape = (source.Rows, source.Columns, source.SamplesPerPixel)
    bits = source.BitsStored
    if stream is None and source.file_meta.TransferSyntaxUID == uid.RLELossless:
        pixels = _rle(frame, *shape, max(1, source.BitsAllocated // 8))
    elif stream is None:
        pixels = np.frombuffer(frame, f"<u{source.BitsAllocated // 8}", np.prod(shape))
    elif stream.codec == JPEG_2000:
        pixels, bits = imagecodecs.jpeg2k_decode(frame[stream.start :], planar=False), stream.bits
        is_ybr = is_ybr and not _undoes_colour_transform(frame, stream)
    elif stream.codec == JPEG_LS:
        pixels = imagecodecs.jpegls_decode(frame)
        if pixels.ndim == 3 and pixels.shape != shape:
            pixels = pixels.transpose(1, 2, 0)
    else:
        pixels = _jpeg(frame, stream)
        if stream.syntax != uid.JPEGLossless and stream.samples == 3:
            is_ybr = is_ybr if stream.is_ybr is None else stream.is_ybr
    pixels = pixels.reshape(shape if shape[2] > 1 else shape[:2])
    return _as_declared(pixels, bits, source), is_ybr


def _as_declared(pixels: Pixels, bits: int, source: Dataset) -> Pixels:
    """Gives the values the data set's size and sign, since a stream's own are often wrong."""
    size = max(1, source.BitsAllocated // 8)
    kind = "i" if source.PixelRepresentation else "u"
    pixels = pixels.astype(f"{kind}{size}")
    if (unused := 8 * size - bits) > 0:
        pixels <<= unused
        pixels >>= unused
    return pixels


def _undoes_colour_transform(frame: bytes, stream: Codestream) -> bool:
    """Whether the JPEG 2000 decoder gives RGB, as the coding style segment tells it to."""
    at = stream.start + 2
    while (marker := frame[at : at + 2]) not in (b"\xff\x52", b"\xff\x90", b""):
        at += 2 + int.from_bytes(frame[at + 2 : at + 4])
    return marker == b"\xff\x52" and frame[at + 8 : at + 9] == b"\1"


def _jpeg(frame: bytes, stream: Codestream) -> Pixels:
    # libjpeg would fill a missing end with grey. Pillow can tell whether only the marker is gone.
    if frame.rfind(b"\xff\xd9") < frame.rfind(b"\xff\xda"):
        if stream.bits != 8 or stream.syntax == uid.JPEGLossless:
            raise ValueError("its JPEG stream has no end")
        Image.open(BytesIO(frame), formats=("JPEG",)).load()
    # Naming the same colour space twice keeps the samples unconverted, whatever they represent.
    colour = {"colorspace": "RGB", "outcolorspace": "RGB"}
    options: dict[str, Any] = colour if stream.samples == 3 else {}
    return imagecodecs.jpeg8_decode(frame, **options)


def _rle(frame: bytes, rows: int, columns: int, samples: int, size: int) -> Pixels:
    """Decodes a frame of PS3.5 annex G, which has one segment for each byte of a pixel."""
    number, *offsets = struct.unpack_from("<16L", frame)
    if number != samples * size or number > len(offsets):
        raise ValueError(f"its RLE stream has {number} segments instead of {samples * size}")
    limits = pairwise([*offsets[:number], len(frame)])
    planes = [_rle_segment(frame[start:end], rows, columns) for start, end in limits]
    return np.stack(planes, axis=-1).view(f">u{size}")


def _rle_segment(segment: bytes, rows: int, columns: int) -> Pixels:
    # Some encoders pad each row, or the segment's end.
    room, declared = rows * (columns + 2) + 1024, f"{columns}x{rows} pixels that it declares"
    for attempt in (segment, segment[:-1]):
        try:
            decoded = imagecodecs.packbits_decode(attempt, out=room)
        except RuntimeError as error:
            if "TOO_SMALL" in str(error):
                raise ValueError(f"its RLE stream has more than the {declared}") from error
            continue
        if len(decoded) >= rows * columns:
            return np.frombuffer(decoded, np.uint8, rows * columns)
    raise ValueError(f"its RLE stream does not have the {declared}")
