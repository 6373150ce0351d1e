"""Reads the frames of an image one at a time, whether they are compressed or not."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO

import numpy as np
from pydicom.dataset import Dataset
from pydicom.pixels.decoders.base import get_decoder
from pydicom.pixels.processing import convert_color_space

from appliance.dicom._limits import check_frame
from appliance.dicom._survey import NATIVE
from appliance.imaging._codecs import checked_header, compressed_frames, decode_frame
from appliance.imaging._source import declared_frames, pixel_keyword, pixel_value
from appliance.imaging.picture import Pixels

_YBR_TO_RGB = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]], np.float32)
_BAND_PIXELS = 1 << 20


def frames_of(source: Dataset) -> Iterator[Pixels]:
    """Yield the stored values of each declared frame that is there, with YBR converted to RGB."""
    with pixel_value(source) as (value, length):
        if source.file_meta.TransferSyntaxUID in NATIVE:
            frames = _native_frames(source, value, length)
        else:
            frames = (decode_frame(frame, source) for frame in _compressed(source, value))
        for pixels, is_ybr in frames:
            yield _in_rgb(pixels, source.BitsStored) if is_ybr else pixels


def count_frames(source: Dataset) -> int:
    """Return how many of its declared frames the image has, having checked that each is usable."""
    if source.file_meta.TransferSyntaxUID in NATIVE:
        next(frames_of(source))
        with pixel_value(source) as (_, length):
            return _frames_held(source, length)
    # A false size in the last frame is found before the time for the others is spent.
    with pixel_value(source) as (value, _):
        for frame in _compressed(source, value):
            checked_header(frame, source)
    return sum(1 for _ in frames_of(source))


def _compressed(source: Dataset, value: BinaryIO) -> Iterator[bytes]:
    check_frame(getattr(source, "filename", None) or "The image", source.Rows, source.Columns)
    if source.SamplesPerPixel > 4:
        raise ValueError(f"it has {source.SamplesPerPixel} samples in a pixel")
    return islice(compressed_frames(value, declared_frames(source) == 1), declared_frames(source))


def _is_subsampled(source: Dataset, length: int) -> bool:
    """Whether two pixels share their colour. Some writers keep saying so after decompressing."""
    whole = source.Rows * source.Columns * 3 * declared_frames(source) * source.BitsAllocated // 8
    return bool(source.PhotometricInterpretation.endswith("_422") and length < whole)


def _frames_held(source: Dataset, length: int) -> int:
    samples = 2 if _is_subsampled(source, length) else source.SamplesPerPixel
    frame_bits: int = source.Rows * source.Columns * samples * source.BitsAllocated
    return min(8 * length // frame_bits, declared_frames(source))


def _native_frames(source: Dataset, value: BinaryIO, length: int) -> Iterator[tuple[Pixels, bool]]:
    if not (frames := _frames_held(source, length)):
        size = f"{source.Columns}x{source.Rows} pixels"
        raise ValueError(f"its {length:,} bytes of pixel data are too few for its {size}")
    keyword, is_ybr = pixel_keyword(source), source.PhotometricInterpretation.startswith("YBR")
    photometric = "RGB" if source.SamplesPerPixel == 3 else "MONOCHROME2"
    options: dict[str, Any] = {
        "rows": source.Rows,
        "columns": source.Columns,
        "number_of_frames": frames,
        "samples_per_pixel": source.SamplesPerPixel,
        "planar_configuration": source.get("PlanarConfiguration") or 0,
        "photometric_interpretation": (
            "YBR_FULL_422" if _is_subsampled(source, length) else photometric
        ),
        "bits_allocated": source.BitsAllocated,
        "pixel_keyword": keyword,
        "pixel_vr": source.get_item(keyword, keep_deferred=True).VR,
    }
    if keyword == "PixelData":
        # The bits up to High Bit are kept, also where the stored bits do not start at bit 0.
        used = max(source.BitsStored, (source.get("HighBit") or 0) + 1)
        options["bits_stored"] = min(used, source.BitsAllocated)
        options["pixel_representation"] = source.PixelRepresentation
    decoder = get_decoder(source.file_meta.TransferSyntaxUID)
    start = value.tell()
    for index in range(frames):
        # The stream of a deflated file is shared, so someone else may have moved it.
        value.seek(start)
        pixels = decoder.as_array(value, index=index, raw=True, **options)[0]
        yield pixels, is_ybr and pixels.ndim == 3


def _in_rgb(ybr: Pixels, bits: int) -> Pixels:
    """Convert a band of rows at a time, since the arithmetic takes many times the frame's size."""
    rgb, step = np.empty_like(ybr), max(1, _BAND_PIXELS // ybr.shape[1])
    for top in range(0, len(ybr), step):
        band = ybr[top : top + step]
        if ybr.dtype == np.uint8:
            rgb[top : top + step] = convert_color_space(band, "YBR_FULL", "RGB")
        else:
            centred = band - np.array([0, 1, 1], np.float32) * (1 << (bits - 1))
            rgb[top : top + step] = np.clip(np.rint(centred @ _YBR_TO_RGB), 0, (1 << bits) - 1)
    return rgb
