"""Sets the clock, and keeps it from starting earlier than the last time that the box knew."""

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
    """Returns the latest time that the box is known to have reached, in seconds since 1970."""
    return max((stamp.lstat().st_mtime for stamp in _stamps(places)), default=0)


def catch_up(places: BoxPlaces) -> None:
    """Moves the clock forward to the last known time, if it is behind.

    systemd has already done that with the time service's stamp file, but the spool may be some
    seconds newer.
    """
    if (known := last_known(places)) > time.time():
        time.clock_settime(time.CLOCK_REALTIME, known)


def set_clock(places: BoxPlaces, typed: str, zone: str) -> None:
    """Sets the time and the time zone as the user typed them.

    An empty one is left unchanged. Raises StandinError if a time is given while a time server sets
    the clock.
    """
    wanted = typed and typed_time(typed)
    if wanted and kernel_synchronized():
        raise StandinError("A time server sets this clock, so only the time zone can be changed.")
    if zone:
        programs.run("timedatectl", "set-timezone", typed_zone(zone))
    if not wanted:
        return
    # timedatectl refuses while the time service runs, even if no server ever answers.
    state = programs.run("systemctl", "show", "--value", "-p", "ActiveState", _TIME_SERVICE)
    was_running = state.strip() == "active"
    try:
        if was_running:
            programs.run("systemctl", "stop", _TIME_SERVICE)
        programs.run("timedatectl", "set-time", str(wanted))
        # Touch the stamp files, or a clock that was put back would jump forward at the next boot.
        for stamp in _stamps(places):
            with suppress(FileNotFoundError):
                os.utime(stamp, follow_symlinks=False)
    finally:
        if was_running:
            programs.run("systemctl", "start", _TIME_SERVICE)


def _stamps(places: BoxPlaces) -> list[Path]:
    """Returns the files whose modification times show the last known time.

    Of the spool's files only the newest counts, so that a wrong date cannot come back after it was
    corrected.
    """
    spool = (places.at(SYSTEM_STATE) / name for name in ("spool.sqlite-wal", "spool.sqlite"))
    stamps = [places.at("/var/lib/systemd/timesync/clock"), *[p for p in spool if p.exists()][:1]]
    return [stamp for stamp in stamps if stamp.exists()]
