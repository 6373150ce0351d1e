"""Waits on a plain socket, and recognises the first bytes of TLS."""

import select
import socket
import time

# The first byte of a TLS alert and of a TLS handshake record. No PDU starts with either.
ALERT, _HANDSHAKE = b"\x15", b"\x16"


def is_tls(opening: bytes | bytearray) -> bool:
    """Whether the first bytes from a peer look like the start of a TLS record."""
    return opening[:1] in (ALERT, _HANDSHAKE) and opening[1:2] in (b"", b"\3")


def poll_socket(connection: socket.socket, events: int, deadline: float) -> int:
    """Waits until the deadline for any of the poll() `events`. Returns those that occurred."""
    if connection.fileno() < 0:
        return select.POLLHUP
    poll = select.poll()
    poll.register(connection, events)
    # poll() takes no more than 2**31 ms.
    ready = poll.poll(min(max(0, deadline - time.monotonic()), 3600) * 1000)
    return ready[0][1] if ready else 0
