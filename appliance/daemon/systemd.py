"""Tells systemd how the daemon is doing, as sd_notify(3) describes."""

import os
import socket
from contextlib import suppress


def notify(words: str) -> None:
    """Sends systemd a message such as "READY=1". Outside systemd, it does nothing."""
    address = os.environ.get("NOTIFY_SOCKET")
    if address:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, suppress(OSError):
            channel.setblocking(False)
            abstract = address.startswith("@")
            channel.sendto(words.encode(), f"\0{address[1:]}" if abstract else address)


def watchdog_seconds() -> float | None:
    """Returns how long systemd's watchdog waits for this process, or None if it has none."""
    microseconds, pid = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if not microseconds.isdecimal() or os.environ.get("WATCHDOG_PID", pid) != pid:
        return None
    return int(microseconds) / 1e6 or None
