"""DICOM files built byte by byte, so that they can be as flawed or as hostile as a test needs."""

import struct
import zlib

SC, IMPLICIT, EXPLICIT = "1.2.840.10008.5.1.4.1.1.7", "1.2.840.10008.1.2", "1.2.840.10008.1.2.1"
DEFLATED, RLE = "1.2.840.10008.1.2.1.99", "1.2.840.10008.1.2.5"
BASELINE, LOSSLESS, JPEG_LS, JPEG_2000 = (f"1.2.840.10008.1.2.4.{end}" for end in (50, 70, 80, 90))
UNDEFINED, PIXEL_DATA, SEQUENCE = 0xFFFFFFFF, 0x7FE00010, 0x00400555
ITEM_END, SEQUENCE_END = b"\xfe\xff\x0d\xe0\0\0\0\0", b"\xfe\xff\xdd\xe0\0\0\0\0"


def element(tag, vr, value=b"", length=None):
    """In explicit VR little endian. Text is padded, and bytes are written as they are."""
    if isinstance(value, str):
        value = value.encode() + (b"\0" if vr == "UI" else b" ") * (len(value) % 2)
    elif isinstance(value, int):
        value = struct.pack("<H", value)
    layout = "<HH2sxxL" if vr in ("OB", "OW", "OF", "SQ", "UN", "UC") else "<HH2sH"
    size = len(value) if length is None else length
    return struct.pack(layout, tag >> 16, tag & 0xFFFF, vr.encode(), size) + value


def item(value=b"", length=None):
    return struct.pack("<HHL", 0xFFFE, 0xE000, len(value) if length is None else length) + value


def encapsulated(*fragments, pad=True):
    items = (item(bytes(one) + bytes(len(one) % 2 * pad)) for one in (b"", *fragments))
    return element(PIXEL_DATA, "OB", b"".join(items) + SEQUENCE_END, UNDEFINED)


def attributes(rows=8, columns=8, frames=1, bits=8, samples=1, colours=None, uid="2.25.7"):
    """The elements of a Secondary Capture up to (0028,0103). Later ones can be appended."""
    return b"".join(
        element(*one)
        for one in (
            (0x00080016, "UI", SC),
            (0x00080018, "UI", uid),
            (0x00080060, "CS", "OT"),
            (0x00100010, "PN", "Odd^Otto"),
            (0x00100020, "LO", "ODD-1"),
            (0x0020000D, "UI", "2.25.8"),
            (0x0020000E, "UI", "2.25.9"),
            (0x00280002, "US", samples),
            (0x00280004, "CS", colours or ("RGB" if samples == 3 else "MONOCHROME2")),
            (0x00280008, "IS", str(frames)),
            (0x00280010, "US", rows),
            (0x00280011, "US", columns),
            (0x00280100, "US", bits),
            (0x00280101, "US", bits),
            (0x00280102, "US", bits - 1),
            (0x00280103, "US", 0),
        )
    )


def pixels(value=bytes(range(64)), length=None):
    return element(PIXEL_DATA, "OB", value, length)


def meta(syntax=EXPLICIT, uid="2.25.7"):
    values = ((0x00020002, SC), (0x00020003, uid), (0x00020010, syntax))
    group = b"".join(element(tag, "UI", value) for tag, value in values)
    return bytes(128) + b"DICM" + element(0x00020000, "UL", struct.pack("<L", len(group))) + group


def deflated(*parts):
    """A part is bytes, or bytes and a number of repeats, which are compressed only once."""
    blocks = []
    for part in parts:
        data, repeats = part if isinstance(part, tuple) else (part, 1)
        deflater = zlib.compressobj(wbits=-15)
        blocks.append((deflater.compress(data) + deflater.flush(zlib.Z_FULL_FLUSH)) * repeats)
    return meta(DEFLATED) + b"".join(blocks) + b"\x03\x00"
