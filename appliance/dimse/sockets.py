"""Waits on a plain socket, and recognises the first bytes of TLS."""

import select
import socket
import time

# Types of TLS record. No PDU starts like them.
ALERT, _HANDSHAKE = b"\x15", b"\x16"


def is_tls(opening: bytes | bytearray) -> bool:
    return opening[:1] in (ALERT, _HANDSHAKE) and opening[1:2] in (b"", b"\3")


def poll_socket(connection: socket.socket, events: int, deadline: float) -> int:
    """Waits until the deadline for any of poll()'s events, and returns those that came."""
    if connection.fileno() < 0:
        return select.POLLHUP
    poll = select.poll()
    poll.register(connection, events)
    # poll() takes no more than 2**31 ms.
    came = poll.poll(min(max(0, deadline - time.monotonic()), 3600) * 1000)
    return came[0][1] if came else 0
