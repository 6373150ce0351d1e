"""Runs the operating system's programs, and writes its files."""

import os
import subprocess
from pathlib import Path

from appliance.errors import StandinError
from hal import disk


def run(*command: str | Path, feed: str = "") -> str:
    """Runs a program with `feed` as its input, and returns its output.

    Raises StandinError if the program cannot start or fails.
    """
    try:
        result = subprocess.run(
            command, input=feed, capture_output=True, encoding="utf-8", errors="replace"
        )
    except OSError as error:
        raise StandinError(f"Cannot run {command[0]}: {error.strerror}.") from error
    if result.returncode:
        cause = " ".join(result.stderr.split()).rstrip(".") or f"status {result.returncode}"
        raise StandinError(f"{command[0]} failed: {cause}.")
    return result.stdout


def write(path: Path, content: bytes, mode: int | None = 0o644) -> None:
    """Writes a file durably, unless it has this content already, which spares the card.

    Pass None as `mode` on FAT, which has no file modes.
    """
    if path.is_file() and path.read_bytes() == content:
        return
    disk.make_folder(path.parent)
    with disk.durable_write(path) as file:
        if mode is not None:
            os.fchmod(file.fileno(), mode)
        file.write(content)
