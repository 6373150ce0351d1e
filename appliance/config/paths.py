"""Where the site file and the state folder are when the command line does not say."""

import os
from pathlib import Path

SYSTEM_CONFIG = Path("/etc/standin")
SYSTEM_STATE = Path("/var/lib/standin")
# There only on a box, where systemd starts the daemon.
INSTALLED_PROGRAM = Path("/opt/standin/python")


def site_file(given: Path | None = None) -> Path:
    chosen = given or os.environ.get("STANDIN_CONFIG")
    if chosen:
        return Path(chosen).expanduser()
    return _folder(SYSTEM_CONFIG, "XDG_CONFIG_HOME", ".config") / "site.toml"


def state_folder(given: Path | None = None) -> Path:
    chosen = given or os.environ.get("STANDIN_STATE")
    if chosen:
        return Path(chosen).expanduser()
    return _folder(SYSTEM_STATE, "XDG_STATE_HOME", ".local/state")


def _folder(system: Path, variable: str, under_home: str) -> Path:
    if system.is_dir():
        return system
    return Path(os.environ.get(variable) or Path.home() / under_home) / "standin"
