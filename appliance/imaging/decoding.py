"""Opens a DICOM image from any maker, and decodes its frames."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np
import pydicom
from pydicom import uid
from pydicom.dataset import Dataset
from pydicom.encaps import generate_frames
from pydicom.pixels.processing import convert_color_space
from pydicom.pixels.utils import iter_pixels

from appliance.imaging.picture import Pixels

# The imagecodecs function for each syntax that pydicom cannot decode with Pillow alone.
_DECODERS = {
    uid.JPEGExtended12Bit: "jpeg8_decode",
    uid.JPEGLossless: "jpeg8_decode",
    uid.JPEGLosslessSV1: "jpeg8_decode",
    uid.JPEGLSLossless: "jpegls_decode",
    uid.JPEGLSNearLossless: "jpegls_decode",
}
_LOSSY = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEGLSNearLossless)


def open_source(file: Path | BinaryIO) -> Dataset:
    """Read a DICOM file, even one that lacks the preamble or a Transfer Syntax UID.

    If `file` is a path, long values are read only when they are used.
    """
    defer_size = "64 KB" if isinstance(file, Path) else None
    source = pydicom.dcmread(file, force=True, defer_size=defer_size)
    if "TransferSyntaxUID" not in source.file_meta:
        implicit = source.original_encoding[0]
        syntax = uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
        source.file_meta.TransferSyntaxUID = syntax
    return source


def frame_count(source: Dataset) -> int:
    return int(source.get("NumberOfFrames") or 1)


def is_lossy(source: Dataset) -> bool:
    """Whether the file declares lossy compression, or is in a lossy transfer syntax."""
    declared = source.get("LossyImageCompression") == "01"
    return declared or source.file_meta.TransferSyntaxUID in _LOSSY


def decoded_frames(source: Dataset) -> Iterator[Pixels]:
    """Yield the stored values of each frame, with YBR colours converted to RGB."""
    syntax, path = source.file_meta.TransferSyntaxUID, getattr(source, "filename", None)
    if syntax not in _DECODERS:
        # Given the path of a long loop, pydicom reads only the frames that are asked for.
        lazily = frame_count(source) > 1 and isinstance(path, str) and not syntax.is_deflated
        yield from iter_pixels(str(path) if lazily else source)
        return
    for frame in generate_frames(source.PixelData, number_of_frames=frame_count(source)):
        pixels: Pixels = getattr(imagecodecs, _DECODERS[syntax])(frame)
        if source.PixelRepresentation:
            unused_bits = 16 - source.BitsStored
            pixels = (pixels.astype(np.uint16) << unused_bits).view(np.int16) >> unused_bits
        # The decoder of lossy JPEG has already converted to RGB.
        if source.PhotometricInterpretation == "YBR_FULL" and syntax != uid.JPEGExtended12Bit:
            pixels = convert_color_space(pixels, "YBR_FULL", "RGB")
        yield pixels
