"""Compresses a data set's frames as JPEG, and updates its attributes to match."""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from pydicom import uid
from pydicom.dataset import Dataset
from pydicom.multival import MultiValue

from appliance.dicom.pixel_data import LONGEST_VALUE, UNDEFINED_LENGTH, PixelElement, blocks
from appliance.dicom.terms import EXPLICIT, JPEG_BASELINE
from appliance.parallel import map_ahead

# The transfer syntax ending in .70 uses first-order prediction by definition. The syntax ending in
# .57 gets another predictor here, to expose a decoder that treats the two as the same.
_PREDICTORS: dict[str, int] = {uid.JPEGLosslessSV1: 1, uid.JPEGLossless: 6}
JPEG_SYNTAXES = (JPEG_BASELINE, *_PREDICTORS)
_BASELINE_QUALITY = 90
_ITEM, _END = b"\xfe\xff\x00\xe0", b"\xfe\xff\xdd\xe0\0\0\0\0"


def can_compress(dataset: Dataset, syntax: str) -> bool:
    """Whether the JPEG syntax can hold pixels of this depth and photometric interpretation."""
    photometric = dataset.get("PhotometricInterpretation", "")
    if syntax == JPEG_BASELINE:
        return dataset.BitsAllocated == 8 and photometric in ("RGB", "MONOCHROME1", "MONOCHROME2")
    return dataset.BitsAllocated in (8, 16) and not photometric.endswith(("_422", "_420"))


def compress(dataset: Dataset, pixels: BinaryIO, syntax: str, scratch: BinaryIO) -> Iterator[bytes]:
    """Compresses the frames into `scratch`, and returns the Pixel Data element in pieces.

    The data set's attributes are changed before this returns, not while the pieces are read.
    """
    offsets, raw_size, bits = [], 0, dataset.BitsStored

    def encoded(frame: NDArray[Any]) -> tuple[int, bytes]:
        is_lossy = syntax == JPEG_BASELINE
        return frame.nbytes, _baseline(frame) if is_lossy else _lossless(frame, bits, syntax)

    for size, stream in map_ahead(encoded, _frames(dataset, pixels)):
        offsets.append(scratch.tell())
        scratch.write(_item(stream))
        raw_size += size
    if dataset.SamplesPerPixel > 1:
        dataset.PlanarConfiguration = 0
    if syntax == JPEG_BASELINE:
        _mark_lossy(dataset, raw_size / (scratch.tell() - len(offsets) * len(_item(b""))))
    return _encapsulated(offsets if offsets[-1] <= LONGEST_VALUE else [], scratch)


def _frames(dataset: Dataset, pixels: BinaryIO) -> Iterator[NDArray[Any]]:
    rows, columns, samples = dataset.Rows, dataset.Columns, dataset.SamplesPerPixel
    sample = np.dtype(f"<u{dataset.BitsAllocated // 8}")
    for _ in range(int(dataset.get("NumberOfFrames") or 1)):
        frame = np.frombuffer(pixels.read(rows * columns * samples * sample.itemsize), sample)
        if samples == 1:
            yield frame.reshape(rows, columns)
        elif dataset.get("PlanarConfiguration"):
            yield np.ascontiguousarray(frame.reshape(samples, rows, columns).transpose(1, 2, 0))
        else:
            yield frame.reshape(rows, columns, samples)


def _baseline(frame: NDArray[Any]) -> bytes:
    colour = {"colorspace": "RGB", "outcolorspace": "YCbCr", "subsampling": "422"}
    options: dict[str, Any] = colour if frame.ndim == 3 else {}
    return bytes(imagecodecs.jpeg8_encode(frame, level=_BASELINE_QUALITY, **options))


def _lossless(frame: NDArray[Any], bits: int, syntax: str) -> bytes:
    # Decoders take the sample size from the stream, so a two-byte sample needs a precision of 9 or
    # more. A negative value has bits set above Bits Stored, and those must survive too.
    precision = max(bits, int(frame.max()).bit_length(), 7 + frame.itemsize)
    # Naming the same colour space twice keeps the samples unconverted, whatever they represent.
    colour = {"colorspace": "RGB", "outcolorspace": "RGB"}
    options: dict[str, Any] = colour if frame.ndim == 3 else {}
    stream = imagecodecs.jpeg8_encode(
        frame, lossless=True, predictor=_PREDICTORS[syntax], bitspersample=precision, **options
    )
    return bytes(stream)


def _mark_lossy(dataset: Dataset, ratio: float) -> None:
    """Records this lossy compression after any earlier ones (PS3.3 C.7.6.1.1.5)."""
    if dataset.SamplesPerPixel == 3:
        dataset.PhotometricInterpretation = "YBR_FULL_422"
    dataset.LossyImageCompression = "01"
    for keyword, value in (("Ratio", f"{ratio:.2f}"), ("Method", "ISO_10918_1")):
        before = dataset.get(f"LossyImageCompression{keyword}") or []
        earlier = list(before) if isinstance(before, MultiValue | list) else [before]
        setattr(dataset, f"LossyImageCompression{keyword}", [*earlier, value])


def _item(value: bytes) -> bytes:
    padding = bytes(len(value) % 2)
    return b"".join((_ITEM, struct.pack("<I", len(value) + len(padding)), value, padding))


def _encapsulated(offsets: list[int], fragments: BinaryIO) -> Iterator[bytes]:
    """Yields the encapsulated Pixel Data element (PS3.5 A.4).

    pydicom's `encapsulate` is not used because it needs all the frames in memory.
    """
    yield PixelElement("OB", UNDEFINED_LENGTH).header(EXPLICIT)
    yield _item(struct.pack(f"<{len(offsets)}I", *offsets))
    fragments.seek(0)
    yield from blocks(fragments)
    yield _END
