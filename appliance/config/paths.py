"""Finds the site file and the state folder."""

import os
from pathlib import Path

SYSTEM_CONFIG = Path("/etc/standin")
SYSTEM_STATE = Path("/var/lib/standin")
# This exists only on a box, where systemd starts the daemon.
INSTALLED_PROGRAM = Path("/opt/standin/python")


def site_file(given: Path | None = None) -> Path:
    """Return the site file's path: `given`, else $STANDIN_CONFIG, else the default.

    The default is site.toml in /etc/standin if that folder exists, and else in the user's XDG
    folder.
    """
    if chosen := given or os.environ.get("STANDIN_CONFIG"):
        return Path(chosen).expanduser()
    return _folder(SYSTEM_CONFIG, "XDG_CONFIG_HOME", ".config") / "site.toml"


def state_folder(given: Path | None = None) -> Path:
    """Return the state folder: `given`, else $STANDIN_STATE, else the default.

    The default is /var/lib/standin if that folder exists, and else in the user's XDG folder.
    """
    if chosen := given or os.environ.get("STANDIN_STATE"):
        return Path(chosen).expanduser()
    return _folder(SYSTEM_STATE, "XDG_STATE_HOME", ".local/state")


def _folder(system: Path, variable: str, under_home: str) -> Path:
    if system.is_dir():
        return system
    return Path(os.environ.get(variable) or Path.home() / under_home) / "standin"
