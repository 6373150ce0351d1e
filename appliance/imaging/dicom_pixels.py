"""Reads the pixels of a DICOM file, and none of its patient data."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydicom import uid
from pydicom.dataset import Dataset

from appliance.dicom._limits import check_frames
from appliance.dicom._survey import survey
from appliance.dicom._walk import SOP_CLASS
from appliance.dicom.terms import uid_name
from appliance.errors import InputError
from appliance.imaging._palette import Palette
from appliance.imaging._source import PIXEL_KEYWORDS
from appliance.imaging.decoding import (
    decoded_frames,
    frame_count,
    is_lossy,
    open_source,
)
from appliance.imaging.limits import check_size
from appliance.imaging.picture import Loop, Picture, Pixels, Region

_USUAL_FRAME_MS = 1000 / 30


def has_pixels(path: Path) -> bool:
    """Whether the file is an image, as opposed to a report, a waveform or a video.

    A damaged file counts as an image, so that the attempt to read it tells what is wrong.
    """
    try:
        with path.open("rb") as file:
            found = survey(file, path)
    except (InputError, OSError):
        return True
    if found.syntax in uid.MPEGTransferSyntaxes:
        return False
    sop_class = found.walk.text(SOP_CLASS)
    if found.walk.pixels or "Image" in uid_name(sop_class):
        return True
    return bool(found.early_end) and not sop_class


def read_dicom(path: Path) -> Picture:
    """Return the first frame of a DICOM image.

    Raises InputError if the file has no pixels or exceeds a limit.
    """
    return _first_frame(path, open_source(path))[0]


def _first_frame(path: Path, source: Dataset) -> tuple[Picture, Callable[[Pixels], Pixels]]:
    """Return the first frame, and the function that converts the other frames in the same way."""
    has_size = all(map(source.get, ("Rows", "Columns", "BitsAllocated")))
    if not (has_size and any(keyword in source for keyword in PIXEL_KEYWORDS)):
        raise InputError(f"{path} holds no pixels: it is not an image, or it is cut short.")
    check_size(path, source.Rows, source.Columns)
    colours, samples = source.PhotometricInterpretation, source.SamplesPerPixel
    if samples not in (1, 3) or colours == "HSV":
        raise InputError(f"{path} has {colours} pixels, which Standin cannot turn into a picture.")
    if (stored := next(decoded_frames(source), None)) is None:
        raise InputError(f"{path} has no frame in its pixel data.")
    unsigned, bits = _conversion(stored, source)
    pixels = unsigned(stored)
    grey = "MONOCHROME1" if source.PhotometricInterpretation == "MONOCHROME1" else "MONOCHROME2"
    picture = Picture(
        pixels,
        bits,
        "RGB" if pixels.ndim == 3 else grey,
        _spacing(source),
        lossy=is_lossy(source),
        burned_in_text={"YES": True, "NO": False}.get(source.get("BurnedInAnnotation") or ""),
        regions=tuple(_regions(source)),
    )
    return picture, unsigned


def read_dicom_loop(path: Path) -> Picture | None:
    """Return a multi-frame image as a loop, or None if the file has fewer than two frames."""
    source = open_source(path)
    if frame_count(source) < 2:
        return None
    first, unsigned = _first_frame(path, source)
    check_frames(path, 3 * source.Rows * source.Columns * frame_count(source), frame_count(source))

    def frames() -> Iterator[Pixels]:
        return map(unsigned, decoded_frames(source))

    frame_ms = _USUAL_FRAME_MS
    with suppress(AttributeError, TypeError, ValueError):
        frame_ms = float(source.FrameTime) if 1 <= float(source.FrameTime) < 1e6 else frame_ms
    return replace(first, loop=Loop(frame_count(source), frame_ms, frames))


def _conversion(first: Pixels, source: Dataset) -> tuple[Callable[[Pixels], Pixels], int]:
    """Return a function that makes a frame unsigned, with any palette applied, and its bits.

    There are 8 to 16 bits, so other depths are scaled.
    """
    if source.PhotometricInterpretation == "PALETTE COLOR" and first.ndim == 2:
        palette = Palette(source)
        bits = 8 * palette.colours(first[:1, :1]).itemsize
        return lambda frame: palette.colours(frame).astype(np.uint16), bits
    if first.dtype.kind == "f" or source.BitsStored > 16:
        return _scaling(first, source), 16
    bits = int(source.BitsStored)
    lowest = -(1 << (bits - 1)) if first.dtype.kind == "i" else 0
    # High Bit is often wrong, so it is believed only if the values do not fit without it.
    fits = lowest <= int(first.min()) and int(first.max()) < lowest + (1 << bits)
    shift = 0 if fits else max(0, (source.get("HighBit") or 0) + 1 - bits)
    white = (1 << bits) - 1

    def unsigned(frame: Pixels) -> Pixels:
        pixels = (frame >> shift).astype(np.uint16)
        pixels += -lowest
        pixels &= white
        return pixels if bits >= 8 else pixels * 255 // white

    return unsigned, max(bits, 8)


def _scaling(first: Pixels, source: Dataset) -> Callable[[Pixels], Pixels]:
    """Return a function that spreads deep colours, or the first frame's greys, over 16 bits."""
    finite = first[np.isfinite(first)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0, 0)
    if first.ndim == 3 and first.dtype.kind == "u":
        low, high = 0, (1 << source.BitsStored) - 1

    def scaled(frame: Pixels) -> Pixels:
        values = np.nan_to_num((frame - np.float64(low)) * (0xFFFF / (high - low or 1)), copy=False)
        return np.asarray(np.rint(values.clip(0, 0xFFFF)), np.uint16)

    return scaled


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
