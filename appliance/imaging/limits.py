"""Limits on the user's pictures, which are checked on the header before memory is spent."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from appliance import plain
from appliance.errors import InputError

MAX_PIXELS = 64_000_000
MAX_SIDE = 65_535
MAX_BYTES = 1_000_000_000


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
        raise InputError(f"Cannot read the picture in {name}: {cause}") from error


def check_size(path: Path, rows: int, columns: int) -> None:
    """Raise InputError if a frame has too many pixels, in all or on one side."""
    if rows * columns > MAX_PIXELS or max(rows, columns) > MAX_SIDE:
        raise InputError(
            f"{path} is {columns}x{rows} pixels. The limit is {MAX_PIXELS // 1_000_000} million "
            f"pixels, and {MAX_SIDE} on a side."
        )


def check_length(name: Path | str, size: int) -> None:
    """Raise InputError if `size`, the bytes in all the decoded frames, is over the limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"{name} has {plain.size(size)} of pixels. The limit is {plain.size(MAX_BYTES)}."
        )
