"""Decides whether the system's date and time can be trusted."""

import ctypes
from datetime import UTC, datetime
from pathlib import Path

from hal import sysfs

# When this code was written. A clock that shows an earlier date is wrong.
EARLIEST_VALID_TIME = datetime(2026, 12, 1, tzinfo=UTC).timestamp()

# The kernel's `maxerror` has this value until a time service sets the clock, and creeps back to it
# in nine hours without a service. Unlike STA_UNSYNC, every time service keeps it up to date.
_UNSYNCHRONIZED_MICROSECONDS = 16_000_000
_FLAT_MICROVOLTS = 1_000_000
_AGREE_SECONDS = 300


class _Timex(ctypes.Structure):
    """The first fields of `struct timex`, and room for the rest.

    With no `modes` set, `adjtimex` only reads the clock's state.
    """

    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("rest", ctypes.c_byte * 256),
    )


def kernel_synchronized() -> bool:
    """Whether the kernel reports that a time service has set the clock."""
    timex = _Timex()
    try:
        succeeded = ctypes.CDLL(None).adjtimex(ctypes.byref(timex)) >= 0
    except (OSError, AttributeError):
        return False
    return bool(succeeded and timex.maxerror < _UNSYNCHRONIZED_MICROSECONDS)


def clock_trust(now: float, synchronized: bool, sys_root: Path) -> tuple[bool, str]:
    """Return whether the clock can be trusted, and the reason in a few words."""
    if now < EARLIEST_VALID_TIME:
        return False, "the date is in the past"
    if synchronized:
        return True, "set by a time server"
    for rtc in sysfs.find(sys_root, "class/rtc/rtc*"):
        if sysfs.number(rtc / "hctosys") != 1:
            continue
        # A Pi 5 has a real-time clock whether or not the clock's battery is fitted.
        battery = sysfs.number(rtc / "battery_voltage")
        if battery is not None and battery < _FLAT_MICROVOLTS:
            return False, "no time server, and no clock battery"
        # A real-time clock that lost its time restarts from long ago, and the system then guesses a
        # later date. So the two must agree.
        rtc_time = sysfs.number(rtc / "since_epoch")
        if rtc_time is None or abs(rtc_time - now) > _AGREE_SECONDS:
            return False, "no time server, and the battery clock disagrees"
        return True, "set by the battery clock"
    return False, "no time server or battery clock"
