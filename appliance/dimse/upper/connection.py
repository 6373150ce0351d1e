"""A connection to a peer, which is either a plain socket or a TLS stream."""

import socket
from typing import TYPE_CHECKING, TypeAlias

from appliance.dimse.sockets import poll_socket

if TYPE_CHECKING:
    from appliance.dimse.tls.stream import TlsStream

Connection: TypeAlias = "socket.socket | TlsStream"


def tls_of(connection: Connection) -> "TlsStream | None":
    """Returns the connection if it is a TLS stream, and None if it is a plain socket."""
    return None if isinstance(connection, socket.socket) else connection


def ready_for(connection: Connection, events: int, deadline: float) -> int:
    """Waits until the deadline for any of the poll() `events`. Returns those that occurred."""
    if isinstance(connection, socket.socket):
        return poll_socket(connection, events, deadline)
    return connection.ready_for(events, deadline)
