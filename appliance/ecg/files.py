"""The user's MFER files."""

from pathlib import Path

from appliance import plain
from appliance.ecg.mfer.reader import MAX_BYTES, looks_like_mfer, read_mfer
from appliance.ecg.recording import Recording
from appliance.errors import InputError


def is_mfer(path: Path) -> bool:
    """By its name too, since some have no preamble."""
    try:
        with path.open("rb") as file:
            return path.suffix.lower() == ".mwf" or looks_like_mfer(file.read(34))
    except OSError:
        return False


def read_mfer_file(path: Path, name: str = "") -> tuple[Recording, bytes]:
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
    return read_mfer(data, name), data
