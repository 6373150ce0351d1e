"""A listening port, served by pynetdicom, with time-outs and a prompt stop."""

import errno
import socket
import threading
import time
from contextlib import suppress

from pynetdicom import AE, evt
from pynetdicom.transport import ThreadedAssociationServer

from appliance.config.site import endpoint
from appliance.dimse.transport import tune
from appliance.errors import StandinError


class _Server(ThreadedAssociationServer):
    daemon_threads = True
    request_queue_size = 128


class Server:
    def __init__(
        self, ae: AE, address: str, port: int, timeout: float, handlers: list[evt.EventHandlerType]
    ) -> None:
        ae.acse_timeout = ae.dimse_timeout = ae.network_timeout = timeout
        self._timeout = timeout
        try:
            self._server = ae.make_server(
                (address, port),
                evt_handlers=[(evt.EVT_CONN_OPEN, self._on_connection), *handlers],
                server_class=_Server,
            )
        except OSError as error:
            why = {
                errno.EADDRINUSE: "another program has that port",
                errno.EACCES: "ports below 1024 need privileges",
                errno.EADDRNOTAVAIL: "this machine does not have that address",
            }.get(error.errno or 0, str(error))
            raise StandinError(f"Cannot listen on {endpoint(address, port)}: {why}.") from error
        # Its shutdown() expects to be listed there, as by AE.start_server().
        ae._servers.append(self._server)
        self.port = self._server.server_address[1]
        self._thread = threading.Thread(target=self._server.serve_forever, daemon=True)
        self._thread.start()

    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def close(self, grace: float = 0) -> None:
        """Callers that are still connected get `grace` seconds to finish."""
        # Wakes the thread from its poll.
        _hang_up(self._server.socket)
        self._server.shutdown()
        deadline = time.monotonic() + grace
        for association in self._server.active_associations:
            if association.is_established:
                association.join(max(0, deadline - time.monotonic()))
            if association.dul.socket:
                _hang_up(association.dul.socket.socket)

    def _on_connection(self, event: evt.Event) -> None:
        event.assoc.dul.daemon = True
        if event.assoc.dul.socket and event.assoc.dul.socket.socket:
            tune(event.assoc.dul.socket.socket, self._timeout)


def _hang_up(connection: socket.socket | None) -> None:
    if connection:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)


def reject(event: evt.Event, result: int, source: int, reason: int) -> None:
    """From a handler of EVT_REQUESTED. The numbers are those of PS3.8 table 9-21."""
    event.assoc.acse.send_reject(result, source, reason)
    # Returns once the rejection has left; pynetdicom would close the socket before that.
    event.assoc.kill()
