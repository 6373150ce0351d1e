"""A listening port that pynetdicom serves, with time-outs, size limits and a prompt stop."""

import errno
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pynetdicom import AE, evt
from pynetdicom.association import Association
from pynetdicom.dimse import DIMSEServiceProvider
from pynetdicom.dul import DULServiceProvider
from pynetdicom.pdu_primitives import P_DATA
from pynetdicom.transport import RequestHandler, ThreadedAssociationServer

from appliance.config.site import endpoint
from appliance.dimse.upper.admission import Admission, Admit, RefusalHandler, hang_up
from appliance.dimse.upper.open_socket import OpenSocket
from appliance.dimse.upper.pdata import LARGEST_PDU
from appliance.dimse.upper.pdu_buffer import MAX_RECEIVED_BYTES
from appliance.dimse.upper.transport import INVALID_PDU
from appliance.errors import StandinError
from appliance.plain import size

MOST_UNANSWERED = 16

# The state machine's event for an incoming transport connection (PS3.8 table 9-10).
_CONNECTED = "Evt5"


class _CallerSocket(OpenSocket):
    """Reads whatever the caller has sent each time that pynetdicom polls the socket."""

    @property
    def ready(self) -> bool:
        while self._is_connected and not self._pdu_buffer.ready and self._pdu_buffer.wait(0):
            pass
        return super().ready


class _StateMachine(DULServiceProvider):
    """Wakes the association's thread when the state machine ends.

    pynetdicom would otherwise go on waiting for a request that the state machine has refused, and
    would count the caller as an association meanwhile.
    """

    def run(self) -> None:
        # pynetdicom raises on some of the malformed data that a caller can send.
        with suppress(Exception):
            super().run()
        self.to_user_queue.put(None)  # type: ignore[arg-type]


class _BoundedMessages(DIMSEServiceProvider):
    """Aborts a caller whose unanswered messages are too large or too many.

    pynetdicom would keep a message of any length, and start a thread for every report.
    """

    def __init__(self, upper: Association, longest: int, refuse: Callable[[str], None]) -> None:
        super().__init__(upper)
        self._longest, self._refuse = longest, refuse
        # The sizes of the messages that are not yet answered.
        self._unanswered: list[int] = []
        self._size, self._is_refused = 0, False

    def send_msg(self, primitive: Any, context_id: int) -> None:
        del self._unanswered[:1]
        super().send_msg(primitive, context_id)

    def receive_primitive(self, primitive: P_DATA) -> None:
        self._size += sum(len(value) for _, value in primitive.presentation_data_value_list)
        if self._is_refused:
            return
        if self._size + sum(self._unanswered) > self._longest:
            self._abort(f"it sent a message of more than {size(self._longest)}.")
        elif len(self._unanswered) >= MOST_UNANSWERED:
            self._abort(f"it sent over {MOST_UNANSWERED} messages without awaiting a reply.")
        else:
            self._take(primitive)

    def _take(self, primitive: P_DATA) -> None:
        # Count the message before pynetdicom gets it, since pynetdicom may answer at once.
        self._unanswered.append(self._size)
        try:
            super().receive_primitive(primitive)
        # pydicom raises many kinds of exception on a malformed command.
        except Exception:
            self._abort("it sent a message that makes no sense.")
        if self.message is None:
            self._size = 0
        else:
            del self._unanswered[-1:]

    def _abort(self, words: str) -> None:
        self._is_refused = True
        self._refuse(words)
        self.dul.event_queue.put(INVALID_PDU)


class _Handler(RequestHandler):
    """Passes a connection through admission, and then builds its association from our parts."""

    def __init__(self, admission: Admission, longest_message: int | None, *arguments: Any) -> None:
        self._admission, self._longest_message = admission, longest_message
        super().__init__(*arguments)

    def handle(self) -> None:
        if pdu_buffer := self._admission.enter(self.request, self.client_address[0]):
            self._pdu_buffer, self.request = pdu_buffer, pdu_buffer.connection
            super().handle()
        else:
            self.request.close()

    def _create_association(self) -> Association:
        association = super()._create_association()
        association.dul = _StateMachine(association)
        # Assigning the time-outs sets the timers of the new state machine.
        association.acse_timeout = association.network_timeout = self.ae.network_timeout
        association.dul.event_queue.put(_CONNECTED)
        association.dul.socket = opened = _CallerSocket(association, self._pdu_buffer)
        opened.mark_connected()
        association.dul.daemon = True
        if longest := self._longest_message:
            refuse = partial(self._admission.refuse, self.client_address[0])
            association.dimse = _BoundedMessages(association, longest, refuse)
            self._pdu_buffer.longest = max(LARGEST_PDU, self.ae.maximum_pdu_size)
        else:
            self._pdu_buffer.longest = MAX_RECEIVED_BYTES
        return association


class _Server(ThreadedAssociationServer):
    daemon_threads = True
    request_queue_size = 128


class Server:
    """Listens on a port and serves associations on background threads, until it is closed."""

    def __init__(
        self,
        ae: AE,
        address: str,
        port: int,
        timeout: float,
        handlers: list[evt.EventHandlerType],
        *,
        admit: Admit | None = None,
        on_refusal: RefusalHandler | None = None,
        longest_message: int | None = None,
    ) -> None:
        ae.acse_timeout = ae.dimse_timeout = ae.network_timeout = timeout
        self._admission = Admission(timeout, admit, on_refusal)
        try:
            self._server = ae.make_server(
                (address, port),
                evt_handlers=handlers,
                request_handler=partial(_Handler, self._admission, longest_message),
                server_class=_Server,
            )
        except OSError as error:
            why = {
                errno.EADDRINUSE: "another program has that port",
                errno.EACCES: "ports below 1024 need privileges",
                errno.EADDRNOTAVAIL: "this machine does not have that address",
            }.get(error.errno or 0, str(error))
            raise StandinError(f"Cannot listen on {endpoint(address, port)}: {why}.") from error
        # The server's shutdown() expects to be in this list, where AE.start_server() puts it.
        ae._servers.append(self._server)
        self.port = self._server.server_address[1]
        self._thread = threading.Thread(target=self._server.serve_forever, daemon=True)
        self._thread.start()

    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def close(self, grace: float = 0) -> None:
        """Stops listening. Callers that are still connected get `grace` seconds to finish."""
        # This wakes the serving thread from its poll.
        hang_up(self._server.socket)
        self._server.shutdown()
        self._admission.close()
        deadline = time.monotonic() + grace
        for association in self._server.active_associations:
            if association.is_established:
                association.join(max(0, deadline - time.monotonic()))
            if association.dul.socket:
                hang_up(association.dul.socket.socket)


def reject(event: evt.Event, result: int, source: int, reason: int) -> None:
    """Rejects the association. Call this from a handler of EVT_REQUESTED.

    The numbers are those of PS3.8 table 9-21.
    """
    event.assoc.acse.send_reject(result, source, reason)
    # kill() waits until the rejection is sent. Otherwise pynetdicom would close the socket first.
    event.assoc.kill()
