"""Hands pynetdicom a connection that is open already, with or without TLS."""

import select
import socket
import time
from typing import TYPE_CHECKING, TypeAlias, cast

from pynetdicom.association import Association
from pynetdicom.transport import AddressInformation, AssociationSocket

if TYPE_CHECKING:
    from appliance.dimse.arrivals import Arrivals
    from appliance.dimse.tls.stream import TlsStream

Connection: TypeAlias = "socket.socket | TlsStream"

# Types of TLS record. No PDU starts like them.
ALERT, _HANDSHAKE = b"\x15", b"\x16"


def is_tls(opening: bytes | bytearray) -> bool:
    return opening[:1] in (ALERT, _HANDSHAKE) and opening[1:2] in (b"", b"\3")


def tls_of(connection: Connection) -> "TlsStream | None":
    return None if isinstance(connection, socket.socket) else connection


def ready_for(connection: Connection, events: int, deadline: float) -> int:
    """Waits for any of poll()'s events, and returns those that came."""
    if not isinstance(connection, socket.socket):
        return connection.ready_for(events, deadline)
    if connection.fileno() < 0:
        return select.POLLHUP
    poll = select.poll()
    poll.register(connection, events)
    # poll() takes no more than 2**31 ms.
    came = poll.poll(min(max(0, deadline - time.monotonic()), 3600) * 1000)
    return came[0][1] if came else 0


class OpenSocket(AssociationSocket):
    """Gives pynetdicom only whole PDUs, so that its reading never waits."""

    def __init__(self, upper: Association, arrivals: "Arrivals") -> None:
        self._arrivals = arrivals
        self.tls = tls_of(arrivals.connection)
        super().__init__(upper, address=AddressInformation("0.0.0.0", 0))

    def _create_socket(self, address: AddressInformation) -> socket.socket:
        # It only sends, shuts down and closes.
        return cast(socket.socket, self._arrivals.connection)

    def mark_connected(self) -> None:
        self._is_connected = True
        self._ready.set()

    @property
    def ready(self) -> bool:
        return self._is_connected and self._arrivals.ready

    def recv(self, nr_bytes: int) -> bytearray:
        return self._arrivals.read(nr_bytes)
