"""The limits on a user's file. Each is checked before the memory that it guards is spent."""

from pathlib import Path

from appliance import plain
from appliance.errors import InputError

MAX_PIXELS, MAX_SIDE = 64_000_000, 65_535
MAX_BYTES, MAX_FRAMES = 1_000_000_000, 100_000
# The bytes of a data set apart from the pixels that it declares.
MAX_OTHER_BYTES = 100_000_000
MAX_DEPTH = 64
# The cause that is given if a file within the limits is still too much for the machine.
OUT_OF_MEMORY = "there is not enough memory"


def most_elements(file_size: int) -> int:
    """Returns how many elements a file may have. pydicom takes about 750 bytes for each.

    A large file may have more, since an image of thousands of frames describes each of them.
    """
    return min(max(500_000, file_size // 50), 2_000_000)


def check_frame(name: Path | str, rows: int, columns: int) -> None:
    """Raises InputError if a frame has too many pixels, in all or on one side."""
    if rows * columns > MAX_PIXELS or max(rows, columns) > MAX_SIDE:
        raise InputError(
            f"{name} is {columns}x{rows} pixels. The limit is {MAX_PIXELS // 1_000_000} million "
            f"pixels, and {MAX_SIDE} on a side."
        )


def check_frames(name: Path | str, size: int, frames: int = 1) -> None:
    """Raises InputError if there are too many frames, or too many bytes in all of them."""
    if size > MAX_BYTES:
        raise InputError(
            f"{name} has {plain.size(size)} of pixels. The limit is {plain.size(MAX_BYTES)}."
        )
    if frames > MAX_FRAMES:
        raise InputError(f"{name} has {frames:,} frames. The limit is {MAX_FRAMES:,}.")
