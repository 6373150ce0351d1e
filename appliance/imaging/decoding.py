"""Opens a DICOM image from any maker, and decodes its frames."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from pydicom import uid
from pydicom.dataset import Dataset

from appliance.imaging._frames import frames_of
from appliance.imaging._source import declared_frames, surveyed_source
from appliance.imaging.picture import Pixels

_LOSSY = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEGLSNearLossless)


def open_source(file: Path | BinaryIO) -> Dataset:
    """Read a DICOM file, even one whose file meta information is missing or wrong.

    The data set gets its true Transfer Syntax UID, and defaults for what an old or careless writer
    leaves out. If `file` is a path, long values are read only when they are used. Raises InputError
    if the file is damaged or exceeds a limit.
    """
    return surveyed_source(file)[0]


def frame_count(source: Dataset) -> int:
    return declared_frames(source)


def is_lossy(source: Dataset) -> bool:
    """Whether the file declares lossy compression, or is in a lossy transfer syntax."""
    declared = source.get("LossyImageCompression") == "01"
    return declared or source.file_meta.TransferSyntaxUID in _LOSSY


def decoded_frames(source: Dataset) -> Iterator[Pixels]:
    """Yield the stored values of each frame, with YBR colours converted to RGB.

    Only the frames that are asked for are read. No frame is decoded unless it has the declared
    size, and that size is within the limit.
    """
    return frames_of(source)
