"""Hands pynetdicom a connection that is open already, with or without TLS."""

import socket
from typing import cast

from pynetdicom.association import Association
from pynetdicom.transport import AddressInformation, AssociationSocket

from appliance.dimse.upper.connection import tls_of
from appliance.dimse.upper.pdu_buffer import PduBuffer


class OpenSocket(AssociationSocket):
    """Gives pynetdicom only whole PDUs, so that its reading never waits."""

    def __init__(self, upper: Association, pdu_buffer: PduBuffer) -> None:
        self._pdu_buffer = pdu_buffer
        self.tls = tls_of(pdu_buffer.connection)
        super().__init__(upper, address=AddressInformation("0.0.0.0", 0))

    def _create_socket(self, address: AddressInformation) -> socket.socket:
        # It only sends, shuts down and closes.
        return cast(socket.socket, self._pdu_buffer.connection)

    def mark_connected(self) -> None:
        self._is_connected = True
        self._ready.set()

    @property
    def ready(self) -> bool:
        return self._is_connected and self._pdu_buffer.ready

    def recv(self, nr_bytes: int) -> bytearray:
        return self._pdu_buffer.read(nr_bytes)
