"""Sets the clock, and keeps it from going back past the last time that the box knew."""

import os
import time
from contextlib import suppress
from pathlib import Path

from appliance.box import programs
from appliance.box.places import BoxPlaces
from appliance.box.time_words import typed_time, typed_zone
from appliance.config.paths import SYSTEM_STATE
from appliance.errors import StandinError
from hal.clock import kernel_synchronized

_TIME_SERVICE = "systemd-timesyncd.service"


def last_known(places: BoxPlaces) -> float:
    return max((stamp.lstat().st_mtime for stamp in _stamps(places)), default=0)


def catch_up(places: BoxPlaces) -> None:
    """systemd has done so with the time service's stamp, but the spool may be seconds newer."""
    if (known := last_known(places)) > time.time():
        time.clock_settime(time.CLOCK_REALTIME, known)


def set_clock(places: BoxPlaces, typed: str, zone: str) -> None:
    wanted = typed and typed_time(typed)
    if wanted and kernel_synchronized():
        raise StandinError("A time server sets this clock, so only the time zone can be changed.")
    if zone:
        programs.run("timedatectl", "set-timezone", typed_zone(zone))
    if not wanted:
        return
    # While that service runs, timedatectl refuses, even if no server ever answers.
    state = programs.run("systemctl", "show", "--value", "-p", "ActiveState", _TIME_SERVICE)
    was_running = state.strip() == "active"
    try:
        if was_running:
            programs.run("systemctl", "stop", _TIME_SERVICE)
        programs.run("timedatectl", "set-time", str(wanted))
        # A clock that was put back would else jump forward to them again.
        for stamp in _stamps(places):
            with suppress(FileNotFoundError):
                os.utime(stamp, follow_symlinks=False)
    finally:
        if was_running:
            programs.run("systemctl", "start", _TIME_SERVICE)


def _stamps(places: BoxPlaces) -> list[Path]:
    """Of the spool only its newest file, lest a wrong date that was corrected come back."""
    spool = (places.at(SYSTEM_STATE) / name for name in ("spool.sqlite-wal", "spool.sqlite"))
    stamps = [places.at("/var/lib/systemd/timesync/clock"), *[p for p in spool if p.exists()][:1]]
    return [stamp for stamp in stamps if stamp.exists()]
