"""Reads the pixels of a DICOM file, and nothing of its patient."""

import math
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
from pydicom import uid
from pydicom.dataset import Dataset
from pydicom.encaps import get_frame
from pydicom.pixels.processing import apply_color_lut
from pydicom.pixels.utils import pixel_array

from appliance.errors import InputError
from appliance.imaging.limits import check_size
from appliance.imaging.picture import Picture, Pixels

# What pydicom cannot decode with Pillow alone.
_DECODERS = {
    uid.JPEGExtended12Bit: "jpeg8_decode",
    uid.JPEGLossless: "jpeg8_decode",
    uid.JPEGLosslessSV1: "jpeg8_decode",
    uid.JPEGLSLossless: "jpegls_decode",
    uid.JPEGLSNearLossless: "jpegls_decode",
}
_LOSSY = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEGLSNearLossless)


def has_pixels(path: Path) -> bool:
    """False for a report or a waveform. A damaged file counts, so that reading it says why."""
    try:
        header = _open(path)
        return "Rows" in header or "Image" in uid.UID(header.SOPClassUID).name
    except Exception:
        return True


def read_dicom(path: Path) -> Picture:
    source = _open(path)
    if "PixelData" not in source or not source.get("Rows") or not source.get("Columns"):
        raise InputError(f"{path} holds no pixels: it is not an image, or it is cut short.")
    check_size(path, source.Rows, source.Columns)
    pixels, bits = _first_frame(path, source), int(source.BitsStored)
    if source.PhotometricInterpretation == "PALETTE COLOR":
        pixels = apply_color_lut(pixels, source)[..., :3]
        bits = 8 * pixels.itemsize
    if bits > 16:
        raise InputError(f"{path} has {bits} bits in a sample. The limit is 16.")
    if pixels.dtype.kind == "i":
        pixels = pixels.astype(np.int32) + (1 << (bits - 1))
    return Picture(
        pixels.astype(np.uint16) & np.uint16((1 << bits) - 1),
        max(bits, 8),
        "MONOCHROME1" if source.PhotometricInterpretation == "MONOCHROME1" else "MONOCHROME2",
        _spacing(source),
        lossy=source.get("LossyImageCompression") == "01"
        or source.file_meta.TransferSyntaxUID in _LOSSY,
        burned_in_text={"YES": True, "NO": False}.get(source.get("BurnedInAnnotation") or ""),
    )


def _open(path: Path) -> Dataset:
    source = pydicom.dcmread(path, force=True, defer_size="64 KB")
    if "TransferSyntaxUID" not in source.file_meta:
        implicit = source.original_encoding[0]
        source.file_meta.TransferSyntaxUID = (
            uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
        )
    return source


def _first_frame(path: Path, source: Dataset) -> Pixels:
    frames = int(source.get("NumberOfFrames") or 1)
    if decoder := _DECODERS.get(source.file_meta.TransferSyntaxUID):
        frame = get_frame(source.PixelData, 0, number_of_frames=frames)
        pixels: Pixels = getattr(imagecodecs, decoder)(frame)
        if source.PixelRepresentation:
            spare = 16 - source.BitsStored
            pixels = (pixels.astype(np.uint16) << spare).view(np.int16) >> spare
        return pixels
    # Given the path of a long loop, pydicom reads only the frame that is asked for.
    return pixel_array(path if frames > 1 else source, index=0)


def _spacing(source: Dataset) -> tuple[float, float] | None:
    for keyword in ("ImagerPixelSpacing", "PixelSpacing"):
        try:
            down, across = (float(value) for value in source[keyword].value)
        except (KeyError, TypeError, ValueError):
            continue
        if down > 0 and across > 0 and math.isfinite(down * across):
            return down, across
    return None
