"""Hands pynetdicom a connection that is open already, with or without TLS."""

import socket
from typing import cast

from pynetdicom.association import Association
from pynetdicom.transport import AddressInformation, AssociationSocket

from appliance.dimse.upper.connection import tls_of
from appliance.dimse.upper.pdu_buffer import PduBuffer


class OpenSocket(AssociationSocket):
    """A socket that is ready only when a whole PDU has arrived, so that no read blocks."""

    def __init__(self, upper: Association, pdu_buffer: PduBuffer) -> None:
        self._pdu_buffer = pdu_buffer
        self.tls = tls_of(pdu_buffer.connection)
        super().__init__(upper, address=AddressInformation("0.0.0.0", 0))

    def _create_socket(self, address: AddressInformation) -> socket.socket:
        # A TLS stream will do, since pynetdicom only sends on it, shuts it down and closes it.
        return cast(socket.socket, self._pdu_buffer.connection)

    def mark_connected(self) -> None:
        """Tells pynetdicom that the connection is open."""
        self._is_connected = True
        self._ready.set()

    @property
    def ready(self) -> bool:
        return self._is_connected and self._pdu_buffer.ready
