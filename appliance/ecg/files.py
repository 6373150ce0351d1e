"""Recognizes and reads the user's MFER files on disk."""

import math
from pathlib import Path

from appliance import plain
from appliance.ecg.mfer.reader import MAX_BYTES, looks_like_mfer, read_mfer
from appliance.ecg.recording import Recording
from appliance.errors import InputError


def is_mfer(path: Path) -> bool:
    """Whether the file has an MFER preamble or, since some files lack that, the suffix .mwf."""
    try:
        with path.open("rb") as file:
            return path.suffix.lower() == ".mwf" or looks_like_mfer(file.read(34))
    except OSError:
        return False


def read_mfer_file(
    path: Path, name: str = "", seconds: float = math.inf
) -> tuple[Recording, bytes]:
    """Return the file's recording and its bytes. Raises InputError.

    `name` is what messages call the file, by default its path. See `read_mfer` for `seconds`.
    """
    name = name or str(path)
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            raise InputError(
                f"{name} has {plain.size(size)}. The limit is {plain.size(MAX_BYTES)}."
            )
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from error
    return read_mfer(data, name, seconds), data
