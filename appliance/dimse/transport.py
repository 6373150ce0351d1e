"""pynetdicom's upper layer, on a socket of our own.

We keep its negotiation, its state machine and its message decoder. We do not start its association
thread, which polls, can take a reply from under the caller, and ignores a request that comes during
release: everything received goes to one inbox, in order, for the thread that made the call.
"""

import logging
import queue
import socket
import threading
from concurrent.futures import Future
from contextlib import suppress
from enum import Enum, auto
from typing import Any

from pynetdicom import AE, _config, evt
from pynetdicom.association import Association
from pynetdicom.dimse import DIMSEServiceProvider
from pynetdicom.dimse_messages import DIMSEMessage
from pynetdicom.dul import DULServiceProvider
from pynetdicom.pdu import A_ABORT_RQ, A_ASSOCIATE_AC, A_ASSOCIATE_RJ, A_RELEASE_RP, A_RELEASE_RQ
from pynetdicom.pdu_primitives import A_P_ABORT, P_DATA
from pynetdicom.presentation import PresentationContext
from pynetdicom.transport import T_CONNECT, AddressInformation

from appliance.dimse.link import Link
from appliance.dimse.open_socket import Connection, OpenSocket, tls_of

# Our record replaces its log, and its log would decode a peer's text before we can.
_config.LOG_HANDLER_LEVEL = "none"
_config.LOG_REQUEST_IDENTIFIERS = False
_config.LOG_RESPONSE_IDENTIFIERS = False
logging.getLogger("pynetdicom").propagate = False

MAX_RECEIVED_BYTES = 64 << 20


class Signal(Enum):
    RELEASE_REQUESTED = auto()
    CLOSED = auto()


class NeedsIpv6(OSError):
    """The host has no IPv4 address, and we may use no other."""


def connect(host: str, port: int, timeout: float, *, ipv6: bool = True) -> socket.socket:
    """Connect within the time-out, which socket.create_connection does not apply to DNS."""
    found: Future[list[Any]] = Future()

    def resolve() -> None:
        try:
            found.set_result(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        except (OSError, UnicodeError) as error:
            found.set_exception(socket.gaierror(str(error)))

    threading.Thread(target=resolve, daemon=True).start()
    try:
        addresses = found.result(timeout)
    except TimeoutError:
        raise socket.gaierror("the name server does not answer") from None
    # The devices speak IPv4, so that comes first.
    first = min(addresses, key=lambda address: address[0] != socket.AF_INET)
    if first[0] != socket.AF_INET and not ipv6:
        raise NeedsIpv6
    return socket.create_connection(first[4][:2], timeout)


def tune(connection: socket.socket, timeout: float) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.settimeout(timeout)


class Transport:
    def __init__(self, link: Link, connection: Connection) -> None:
        self.connection = connection
        self.tls = tls_of(connection)
        self.wants_tls = False
        self.inbox: queue.SimpleQueue[DIMSEMessage | Signal] = queue.SimpleQueue()
        self.rejection: A_ASSOCIATE_RJ | None = None
        self.accepted = self.aborted = self.released = self.garbled = self.stalled = False

        identity = link.profile.identity
        self.upper = upper = Association(AE(), "requestor")
        upper.dul = _StateMachine(upper, self)
        upper.dimse = _Decoder(upper, self)
        upper.acse_timeout = link.timeouts.associate
        upper.set_socket(_OpenSocket(upper, self))
        upper.acceptor.ae_title = link.peer.ae_title
        upper.acceptor.address_info = AddressInformation.from_tuple(connection.getpeername())
        upper.requestor.ae_title = link.calling_ae
        upper.requestor.address_info = AddressInformation.from_tuple(connection.getsockname())
        upper.requestor.maximum_length = link.profile.association.max_pdu
        upper.requestor.implementation_class_uid = identity.implementation_class_uid  # type: ignore[assignment]
        upper.requestor.implementation_version_name = identity.implementation_version_name
        upper.bind(evt.EVT_PDU_RECV, self._on_pdu)

    def negotiate(self, contexts: list[PresentationContext]) -> None:
        for index, context in enumerate(contexts):
            context.context_id = 2 * index + 1
        self.upper.requestor.requested_contexts = contexts
        # pynetdicom raises at a rejection whose reason the standard does not define.
        with suppress(ValueError):
            self.upper.request()

    def close(self, grace: float = 0) -> None:
        """`grace` is the time for a last PDU to leave."""
        self.upper.dul.join(grace)
        self.upper.dul.kill_dul()
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)
        self.upper.dul.join()
        self.connection.close()

    def _on_pdu(self, event: evt.Event) -> None:
        pdu = event.pdu
        if isinstance(pdu, A_ASSOCIATE_AC):
            self.accepted = bool(pdu.presentation_context)
            self.garbled |= not self.accepted
        self.aborted |= isinstance(pdu, A_ABORT_RQ)
        self.released |= isinstance(pdu, A_RELEASE_RP)
        if isinstance(pdu, A_ASSOCIATE_RJ):
            self.rejection = pdu
        elif isinstance(pdu, A_RELEASE_RQ):
            self.inbox.put(Signal.RELEASE_REQUESTED)


class _OpenSocket(OpenSocket):
    """Already connected, so that we know why a connection failed and it has time-outs."""

    def __init__(self, upper: Association, transport: Transport) -> None:
        self._transport = transport
        super().__init__(upper, transport.connection, self._on_tls)

    def _on_tls(self) -> None:
        self._transport.wants_tls = True

    def connect(self, primitive: T_CONNECT) -> None:
        primitive.result = "Evt2"
        self.provider_queue.put(primitive)
        self.mark_connected()

    def recv(self, nr_bytes: int) -> bytearray:
        if nr_bytes > MAX_RECEIVED_BYTES:
            self._transport.garbled = True
            raise OSError("the PDU is absurdly long")
        try:
            return super().recv(nr_bytes)
        except TimeoutError:
            self._transport.stalled = True
            raise


class _StateMachine(DULServiceProvider):
    """Says so when it ends, however it ends."""

    def __init__(self, upper: Association, transport: Transport) -> None:
        super().__init__(upper)
        self.daemon = True
        self._transport = transport

    def _read_pdu_data(self) -> None:
        super()._read_pdu_data()
        self._transport.garbled |= "Evt19" in self.event_queue.queue

    def run_reactor(self) -> None:
        try:
            super().run_reactor()
        except Exception:
            # After a lost connection, it is only our own late request that upset it.
            self._transport.garbled |= self.state_machine.current_state not in ("Sta1", "Sta13")
        finally:
            self.to_user_queue.put(A_P_ABORT())
            self._transport.inbox.put(Signal.CLOSED)


class _Decoder(DIMSEServiceProvider):
    def __init__(self, upper: Association, transport: Transport) -> None:
        super().__init__(upper)
        self._transport = transport
        self._size = 0

    def receive_primitive(self, primitive: P_DATA) -> None:
        # One value at a time, since a PDU may carry the end of one message and the next.
        for value in primitive.presentation_data_value_list:
            self._size += len(value[1])
            if self._size > MAX_RECEIVED_BYTES:
                raise ValueError("the message is absurdly long")
            single = P_DATA()
            single.presentation_data_value_list.append(value)
            self.message = self.message or DIMSEMessage()
            if self.message.decode_msg(single):
                self._transport.inbox.put(self.message)
                self.message, self._size = None, 0
