"""A listening port, served by pynetdicom, with time-outs and a prompt stop."""

import errno
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pynetdicom import AE, evt
from pynetdicom.association import Association
from pynetdicom.transport import RequestHandler, ThreadedAssociationServer

from appliance.config.site import endpoint
from appliance.dimse.open_socket import Connection, OpenSocket
from appliance.dimse.transport import tune
from appliance.errors import StandinError

# Secures a caller's connection, or raises TurnedAway. None drops the caller in silence.
Admit = Callable[[socket.socket], "Connection | None"]
# Gets a caller's address, and why it got no further than the connection.
RefusalHandler = Callable[[str, str], None]


class TurnedAway(StandinError):
    """Says why a caller is not admitted."""


class _Door:
    """What a caller passes, on a thread of its own, before pynetdicom hears of it."""

    def __init__(
        self, timeout: float, admit: Admit | None, on_refusal: RefusalHandler | None
    ) -> None:
        self._timeout, self._admit, self._on_refusal = timeout, admit, on_refusal
        self._waiting: set[socket.socket] = set()
        self._closed = False
        self._lock = threading.Lock()

    def enter(self, caller: socket.socket, address: str) -> "Connection | None":
        tune(caller, self._timeout)
        if self._admit is None:
            return caller
        with self._lock:
            if self._closed:
                return None
            self._waiting.add(caller)
        try:
            return self._admit(caller)
        except TurnedAway as error:
            self.refuse(address, str(error))
            return None
        finally:
            with self._lock:
                self._waiting.remove(caller)

    def refuse(self, address: str, words: str) -> None:
        # Under the lock, so that nothing is recorded once close() has returned.
        with self._lock:
            if self._on_refusal and not self._closed:
                self._on_refusal(address, words)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for caller in self._waiting:
                _hang_up(caller)


class _Handler(RequestHandler):
    def __init__(self, door: _Door, *arguments: Any) -> None:
        self._door = door
        super().__init__(*arguments)

    def handle(self) -> None:
        if connection := self._door.enter(self.request, self.client_address[0]):
            self.request = connection
            super().handle()
        else:
            self.request.close()

    def _create_association(self) -> Association:
        association = super()._create_association()
        words = "it wants TLS, and we speak none on this port. Set listener.tls = true."
        on_tls = partial(self._door.refuse, self.client_address[0], words)
        association.dul.socket = opened = OpenSocket(association, self.request, on_tls)
        opened.mark_connected()
        association.dul.daemon = True
        return association


class _Server(ThreadedAssociationServer):
    daemon_threads = True
    request_queue_size = 128


class Server:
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
    ) -> None:
        ae.acse_timeout = ae.dimse_timeout = ae.network_timeout = timeout
        self._door = _Door(timeout, admit, on_refusal)
        try:
            self._server = ae.make_server(
                (address, port),
                evt_handlers=handlers,
                request_handler=partial(_Handler, self._door),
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
        self._door.close()
        deadline = time.monotonic() + grace
        for association in self._server.active_associations:
            if association.is_established:
                association.join(max(0, deadline - time.monotonic()))
            if association.dul.socket:
                _hang_up(association.dul.socket.socket)


def _hang_up(connection: socket.socket | None) -> None:
    if connection:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)


def reject(event: evt.Event, result: int, source: int, reason: int) -> None:
    """From a handler of EVT_REQUESTED. The numbers are those of PS3.8 table 9-21."""
    event.assoc.acse.send_reject(result, source, reason)
    # Returns once the rejection has left; pynetdicom would close the socket before that.
    event.assoc.kill()
