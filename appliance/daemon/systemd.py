"""Tells systemd how the daemon is doing, as sd_notify(3) describes."""

import os
import socket
from contextlib import suppress


def notify(words: str) -> None:
    """Does nothing outside systemd."""
    address = os.environ.get("NOTIFY_SOCKET")
    if address:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, suppress(OSError):
            channel.setblocking(False)
            abstract = address.startswith("@")
            channel.sendto(words.encode(), f"\0{address[1:]}" if abstract else address)


def watchdog_seconds() -> float | None:
    """How long systemd waits for a sign of life from this process."""
    microseconds, own = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if not microseconds.isdecimal() or os.environ.get("WATCHDOG_PID", own) != own:
        return None
    return int(microseconds) / 1e6 or None
