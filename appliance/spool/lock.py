"""One process at a time works a state folder."""

import fcntl
import os
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from appliance.errors import SpoolError


class FolderInUse(SpoolError):
    pass


def lock_folder(folder: Path) -> TextIO:
    """The lock lasts until the file is closed or the process dies."""
    file = (folder / "lock").open("a+")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with file:
            file.seek(0)
            owner = file.read().strip() or "unknown"
        raise FolderInUse(
            f"Another standin (process {owner}) is working in {folder}. "
            "Wait for it, or give this one its own --state."
        ) from None
    file.truncate(0)
    # The number is only a courtesy, and a full disk must not keep us from draining it.
    with suppress(OSError):
        os.write(file.fileno(), str(os.getpid()).encode())
    return file
