"""The lock that lets only one process at a time work in a state folder."""

import fcntl
import os
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from appliance.errors import SpoolError


class FolderInUse(SpoolError):
    """Another process holds the state folder's lock."""


def lock_folder(folder: Path) -> TextIO:
    """Locks the folder until the returned file is closed or the process dies.

    Raises FolderInUse if another process has the lock.
    """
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
    # The process ID is only for the message above, and a full disk must not stop the delivery that
    # would free space.
    with suppress(OSError):
        os.write(file.fileno(), str(os.getpid()).encode())
    return file
