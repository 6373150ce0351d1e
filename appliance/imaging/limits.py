"""Limits on the user's pictures, which are checked on the header before memory is spent."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from appliance.dicom import _limits
from appliance.errors import InputError

MAX_PIXELS = _limits.MAX_PIXELS
MAX_SIDE = _limits.MAX_SIDE
MAX_BYTES = _limits.MAX_BYTES


@contextmanager
def reading(name: Path | str) -> Iterator[None]:
    """Turn any error in the block into an InputError that names the file being read."""
    try:
        yield
    except InputError:
        raise
    # Decoders raise many kinds of exception for a damaged file.
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        if isinstance(error, MemoryError) or isinstance(error.__cause__, MemoryError):
            cause = _limits.OUT_OF_MEMORY
        raise InputError(f"Cannot read the picture in {name}: {cause}") from error


def check_size(path: Path, rows: int, columns: int) -> None:
    """Raise InputError if a frame has too many pixels, in all or on one side."""
    _limits.check_frame(path, rows, columns)


def check_length(name: Path | str, size: int) -> None:
    """Raise InputError if `size`, the bytes in all the decoded frames, is over the limit."""
    _limits.check_frames(name, size)
