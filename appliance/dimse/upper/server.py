"""A listening port that pynetdicom serves, with time-outs, size limits and a prompt stop."""

import errno
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from pynetdicom import AE, evt
from pynetdicom.association import Association
from pynetdicom.transport import RequestHandler, ThreadedAssociationServer

from appliance.config.site import endpoint
from appliance.dimse.upper import _caller
from appliance.dimse.upper.admission import Admission, Admit, RefusalHandler, hang_up
from appliance.errors import StandinError

MOST_UNANSWERED = _caller.MOST_UNANSWERED


class _Handler(RequestHandler):
    """Passes a connection through admission, and then builds its association from our parts."""

    def __init__(self, admission: Admission, longest_message: int | None, *arguments: Any) -> None:
        self._admission, self._longest_message = admission, longest_message
        super().__init__(*arguments)

    def handle(self) -> None:
        if reader := self._admission.enter(self.request, self.client_address[0]):
            self._reader, self.request = reader, reader.pdu_buffer.connection
            super().handle()
        else:
            self.request.close()

    def _create_association(self) -> Association:
        association = super()._create_association()
        refuse = partial(self._admission.refuse, self.client_address[0])
        _caller.equip(association, self._reader, refuse, self._longest_message)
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
        on_hang_up: Callable[[str], None] | None = None,
    ) -> None:
        """`on_refusal` hears of each call that is turned away, except by one of the `handlers`.

        `on_hang_up` gets the address of a caller that leaves without having sent anything.
        """
        ae.acse_timeout = ae.dimse_timeout = ae.network_timeout = timeout
        self._admission = Admission(timeout, admit, on_refusal, on_hang_up)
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
