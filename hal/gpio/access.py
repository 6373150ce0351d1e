"""What to tell a user who may not open a device."""

import grp
import stat
from pathlib import Path


def how_to_get_access(device: Path, usual_group: str) -> str:
    try:
        status = device.stat()
        if status.st_gid != 0 and status.st_mode & stat.S_IRGRP:
            group = grp.getgrgid(status.st_gid).gr_name
            return f"Add this user to the group '{group}', then log in again."
    except (OSError, KeyError):
        pass
    return f"Give it to the group '{usual_group}' with a udev rule, and add this user to the group."
