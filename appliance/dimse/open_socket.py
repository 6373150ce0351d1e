"""Hands pynetdicom a connection that is open already, with or without TLS."""

import select
import socket
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias, cast

from pynetdicom.association import Association
from pynetdicom.transport import AddressInformation, AssociationSocket

if TYPE_CHECKING:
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
    def __init__(
        self, upper: Association, connection: Connection, on_unexpected_tls: Callable[[], None]
    ) -> None:
        self._connection = connection
        self._on_unexpected_tls = on_unexpected_tls
        self.tls = tls_of(connection)
        self._heard = False
        super().__init__(upper, address=AddressInformation("0.0.0.0", 0))

    def _create_socket(self, address: AddressInformation) -> socket.socket:
        # Apart from `ready`, it only sends, receives, shuts down and closes.
        return cast(socket.socket, self._connection)

    def mark_connected(self) -> None:
        self._is_connected = True
        self._ready.set()

    @property
    def ready(self) -> bool:
        if self.tls is None:
            return super().ready
        return self._is_connected and self.tls.readable()

    def recv(self, nr_bytes: int) -> bytearray:
        data = self._read(nr_bytes)
        if not self._heard and self.tls is None and is_tls(data):
            self._on_unexpected_tls()
        self._heard = True
        return data

    def _read(self, size: int) -> bytearray:
        return super().recv(size)
