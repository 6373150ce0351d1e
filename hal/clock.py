"""Whether the date and time can be believed."""

import ctypes
from datetime import UTC, datetime
from pathlib import Path

from hal import sysfs

WRITTEN = datetime(2026, 12, 1, tzinfo=UTC).timestamp()

# The kernel's bound on the error stays here until a time service sets the clock, and creeps back
# in nine hours without one. Unlike STA_UNSYNC, every time service keeps it up to date.
_UNSYNCHRONIZED_MICROSECONDS = 16_000_000
_FLAT_MICROVOLTS = 1_000_000
_AGREE_SECONDS = 300


class _Timex(ctypes.Structure):
    """The start of `struct timex`, and room for the rest. With no modes set, it is only read."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("rest", ctypes.c_byte * 256),
    )


def kernel_synchronized() -> bool:
    timex = _Timex()
    try:
        answered = ctypes.CDLL(None).adjtimex(ctypes.byref(timex)) >= 0
    except (OSError, AttributeError):
        return False
    return bool(answered and timex.maxerror < _UNSYNCHRONIZED_MICROSECONDS)


def judge(now: float, synchronized: bool, sys_root: Path) -> tuple[bool, str]:
    """Whether to trust the clock, and why."""
    if now < WRITTEN:
        return False, "the date is in the past"
    if synchronized:
        return True, "set by a time server"
    for rtc in sysfs.find(sys_root, "class/rtc/rtc*"):
        if sysfs.number(rtc / "hctosys") != 1:
            continue
        # A Pi 5 has the clock whether or not its battery is fitted.
        battery = sysfs.number(rtc / "battery_voltage")
        if battery is not None and battery < _FLAT_MICROVOLTS:
            return False, "no time server, and no clock battery"
        # One that lost its time starts from long ago, and the system then guesses a later date.
        kept = sysfs.number(rtc / "since_epoch")
        if kept is None or abs(kept - now) > _AGREE_SECONDS:
            return False, "no time server, and the battery clock disagrees"
        return True, "set by the battery clock"
    return False, "no time server or battery clock"
