"""Screens each incoming connection, on its own thread, before pynetdicom gets the connection.

pynetdicom would count a silent connection as an association, poll it with two threads, and read a
PDU of any length into memory.
"""

import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from appliance.dimse.sockets import is_tls
from appliance.dimse.upper.connection import Connection, tls_of
from appliance.dimse.upper.pdu_buffer import PduBuffer
from appliance.dimse.upper.transport import tune
from appliance.errors import CallerRejected
from appliance.plain import seconds, size

MOST_WAITING = 64
# In bytes: enough for 128 presentation contexts with 50 transfer syntaxes each.
LONGEST_REQUEST = 256_000

_ASSOCIATE_RQ = 1
# An A-ABORT PDU from the service provider, for an unrecognised PDU (PS3.8 table 9-26).
_ABORT = bytes((7, 0, 0, 0, 0, 4, 0, 0, 2, 1))

# Secures a caller's connection, or raises CallerRejected. Returning None drops the caller silently.
Admit = Callable[[socket.socket], "Connection | None"]
# Is called with a caller's address and the reason why the caller was refused.
RefusalHandler = Callable[[str, str], None]


class Admission:
    """Holds new connections until each has sent a whole association request.

    If more than MOST_WAITING connections are waiting, the oldest is dropped.
    """

    def __init__(
        self, timeout: float, admit: Admit | None, on_refusal: RefusalHandler | None
    ) -> None:
        self._timeout, self._admit, self._on_refusal = timeout, admit, on_refusal
        # The connections that have not yet sent a whole request, oldest first.
        self._waiting: list[socket.socket] = []
        self._closed = False
        self._lock = threading.Lock()

    def enter(self, caller: socket.socket, address: str) -> PduBuffer | None:
        """Returns a buffer with the caller's whole request, or None if it is not admitted."""
        tune(caller, self._timeout)
        with self._lock:
            if self._closed:
                return None
            self._waiting.append(caller)
            if len(self._waiting) > MOST_WAITING:
                hang_up(self._waiting.pop(0))
        try:
            connection = self._admit(caller) if self._admit else caller
            return self._read_request(connection) if connection else None
        except CallerRejected as error:
            self.refuse(address, str(error))
            return None
        finally:
            with self._lock, suppress(ValueError):
                self._waiting.remove(caller)

    def refuse(self, address: str, words: str) -> None:
        """Reports to `on_refusal` why the caller at `address` was refused."""
        # Under the lock, so that nothing is recorded once close() has returned.
        with self._lock:
            if self._on_refusal and not self._closed:
                self._on_refusal(address, words)

    def close(self) -> None:
        """Drops the waiting connections, and admits no more."""
        with self._lock:
            self._closed = True
            for caller in self._waiting:
                hang_up(caller)

    def _read_request(self, connection: Connection) -> PduBuffer | None:
        """Reads the association request, or raises CallerRejected.

        Returns None if the caller hangs up without a request, as a port monitor does.
        """
        pdu_buffer = PduBuffer(connection, self._timeout, LONGEST_REQUEST)
        deadline = time.monotonic() + self._timeout
        while not pdu_buffer.ready:
            if time.monotonic() >= deadline:
                time_limit = f"{seconds(self._timeout)} (timeouts.listener)"
                raise CallerRejected(f"it sent no complete request in {time_limit}.")
            pdu_buffer.wait(deadline)
        if not (header := pdu_buffer.header()):
            return None
        kind, length = header
        if kind == _ASSOCIATE_RQ and length <= LONGEST_REQUEST:
            return None if pdu_buffer.ended else pdu_buffer
        with suppress(OSError):
            connection.send(_ABORT)
        if is_tls(pdu_buffer.peek(2)) and not tls_of(connection):
            raise CallerRejected(
                "it wants TLS, and we speak none on this port. Set listener.tls = true."
            )
        if kind == _ASSOCIATE_RQ:
            raise CallerRejected(f"its request is longer than {size(LONGEST_REQUEST)}.")
        raise CallerRejected("it sent something that is not a DICOM association request.")


def hang_up(connection: socket.socket | None) -> None:
    """Shuts the connection down, which wakes any thread that waits on it. Ignores errors."""
    if connection:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)
