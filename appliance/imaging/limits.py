"""The largest picture that we take, checked on its header before memory is spent."""

from pathlib import Path

from appliance.errors import InputError

MAX_PIXELS = 64_000_000
MAX_SIDE = 65_535


def check_size(path: Path, rows: int, columns: int) -> None:
    if rows * columns > MAX_PIXELS or max(rows, columns) > MAX_SIDE:
        raise InputError(
            f"{path} is {columns}x{rows} pixels. The limit is {MAX_PIXELS // 1_000_000} million "
            f"pixels, and {MAX_SIDE} on a side."
        )
