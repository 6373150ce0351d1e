"""Advice for a user who has no permission to open a device file."""

import grp
import stat
from contextlib import suppress
from pathlib import Path


def how_to_get_access(device: Path, usual_group: str) -> str:
    """Return a sentence that tells the user how to get permission to open the device.

    It names the device's own group if that group may read it and is not root. Otherwise it suggests
    a udev rule for `usual_group`.
    """
    with suppress(OSError, KeyError):
        status = device.stat()
        if status.st_gid != 0 and status.st_mode & stat.S_IRGRP:
            group = grp.getgrgid(status.st_gid).gr_name
            return f"Add this user to the group '{group}', then log in again."
    return f"Add a udev rule that gives the group '{usual_group}' access, and add this user to it."
