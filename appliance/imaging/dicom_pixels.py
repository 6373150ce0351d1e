"""Reads the pixels of a DICOM file, and none of its patient data."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydicom import uid
from pydicom.dataset import Dataset
from pydicom.pixels.processing import apply_color_lut

from appliance.errors import InputError
from appliance.imaging.decoding import decoded_frames, frame_count, is_lossy, open_source
from appliance.imaging.limits import check_length, check_size
from appliance.imaging.picture import Loop, Picture, Pixels, Region

_USUAL_FRAME_MS = 1000 / 30


def has_pixels(path: Path) -> bool:
    """Whether the file is an image, as opposed to a report or a waveform.

    A damaged file counts as an image, so that the attempt to read it tells what is wrong.
    """
    try:
        header = open_source(path)
        return "Rows" in header or "Image" in uid.UID(header.SOPClassUID).name
    except Exception:
        return True


def read_dicom(path: Path) -> Picture:
    """Return the first frame of a DICOM image.

    Raises InputError if the file has no pixels or exceeds a limit.
    """
    source = open_source(path)
    if "PixelData" not in source or not source.get("Rows") or not source.get("Columns"):
        raise InputError(f"{path} holds no pixels: it is not an image, or it is cut short.")
    check_size(path, source.Rows, source.Columns)
    if source.BitsStored > 16:
        raise InputError(f"{path} has {source.BitsStored} bits in a sample. The limit is 16.")
    pixels, bits = _unsigned(next(decoded_frames(source)), source)
    grey = "MONOCHROME1" if source.PhotometricInterpretation == "MONOCHROME1" else "MONOCHROME2"
    return Picture(
        pixels,
        max(bits, 8),
        "RGB" if pixels.ndim == 3 else grey,
        _spacing(source),
        lossy=is_lossy(source),
        burned_in_text={"YES": True, "NO": False}.get(source.get("BurnedInAnnotation") or ""),
        regions=tuple(_regions(source)),
    )


def read_dicom_loop(path: Path) -> Picture | None:
    """Return a multi-frame image as a loop, or None if the file has fewer than two frames."""
    source = open_source(path)
    if frame_count(source) < 2:
        return None
    first = read_dicom(path)
    check_length(path, 3 * source.Rows * source.Columns * frame_count(source))

    def frames() -> Iterator[Pixels]:
        return (_unsigned(frame, source)[0] for frame in decoded_frames(source))

    frame_ms = _USUAL_FRAME_MS
    with suppress(AttributeError, TypeError, ValueError):
        frame_ms = float(source.FrameTime) if 1 <= float(source.FrameTime) < 1e6 else frame_ms
    return replace(first, loop=Loop(frame_count(source), frame_ms, frames))


def _unsigned(pixels: Pixels, source: Dataset) -> tuple[Pixels, int]:
    """Return the pixels as unsigned numbers with any palette applied, and the bits per sample."""
    bits = int(source.BitsStored)
    if source.PhotometricInterpretation == "PALETTE COLOR":
        pixels = apply_color_lut(pixels, source)[..., :3]
        bits = 8 * pixels.itemsize
    if pixels.dtype.kind == "i":
        pixels = pixels.astype(np.int32) + (1 << (bits - 1))
    return pixels.astype(np.uint16) & np.uint16((1 << bits) - 1), bits


def _spacing(source: Dataset) -> tuple[float, float] | None:
    for keyword in ("ImagerPixelSpacing", "PixelSpacing"):
        try:
            down, across = (float(value) for value in source[keyword].value)
        except (KeyError, TypeError, ValueError):
            continue
        if down > 0 and across > 0 and math.isfinite(down * across):
            return down, across
    return None


def _regions(source: Dataset) -> Iterator[Region]:
    for item in source.get("SequenceOfUltrasoundRegions") or ():
        with suppress(AttributeError, TypeError):
            yield Region(
                *(int(item.RegionLocationMinX0), int(item.RegionLocationMinY0)),
                *(int(item.RegionLocationMaxX1), int(item.RegionLocationMaxY1)),
                (float(item.PhysicalDeltaX), float(item.PhysicalDeltaY)),
                (item.get("ReferencePixelX0") or 0, item.get("ReferencePixelY0") or 0),
                int(item.RegionSpatialFormat),
                int(item.RegionDataType),
                (int(item.PhysicalUnitsXDirection), int(item.PhysicalUnitsYDirection)),
                int(item.RegionFlags),
            )
