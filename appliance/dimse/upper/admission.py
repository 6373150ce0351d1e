"""Screens each incoming connection, on its own thread, before pynetdicom gets the connection.

pynetdicom would count a silent connection as an association, poll it with two threads, and read a
PDU of any length into memory.
"""

import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from appliance.dimse.upper._fields import ABORT, ASSOCIATE_RJ, ASSOCIATE_RQ, pdu
from appliance.dimse.upper._oddities import Unreadable, quoted
from appliance.dimse.upper._pdu_reader import AWAITING_REQUEST, PduReader
from appliance.dimse.upper.connection import Connection, tls_of
from appliance.dimse.upper.pdu_buffer import LONGEST_ASSOCIATION_PDU, PduBuffer
from appliance.dimse.upper.transport import tune
from appliance.errors import CallerRejected
from appliance.plain import seconds, size

MOST_WAITING = 64
LONGEST_REQUEST = LONGEST_ASSOCIATION_PDU

# From the service provider: an unrecognised PDU, and an invalid parameter (PS3.8 table 9-26).
_ABORT_OTHER, _ABORT_REQUEST = (pdu(ABORT, bytes((0, 0, 2, reason))) for reason in (1, 6))
_NO_REQUEST = "it sent something that is not a DICOM association request"

# Secures a caller's connection, or raises CallerRejected. It returns None if the caller hung up.
Admit = Callable[[socket.socket], "Connection | None"]
# Is called with a caller's address and the reason why the caller was refused.
RefusalHandler = Callable[[str, str], None]


class Admission:
    """Holds new connections until each has sent a whole association request.

    If more than MOST_WAITING connections are waiting, the oldest is dropped.
    """

    def __init__(
        self,
        timeout: float,
        admit: Admit | None,
        on_refusal: RefusalHandler | None,
        on_hang_up: Callable[[str], None] | None = None,
    ) -> None:
        """`on_hang_up` gets the address of a caller that leaves without having sent anything."""
        self._timeout, self._admit = timeout, admit
        self._on_refusal, self._on_hang_up = on_refusal, on_hang_up
        # The connections that have not yet sent a whole request, oldest first.
        self._waiting: list[socket.socket] = []
        self._closed = False
        self._lock = threading.Lock()

    def enter(self, caller: socket.socket, address: str) -> PduReader | None:
        """Returns a reader that has read the caller's request, or None if it is not admitted."""
        tune(caller, self._timeout)
        with self._lock:
            if self._closed:
                return None
            self._waiting.append(caller)
            if len(self._waiting) > MOST_WAITING:
                hang_up(self._waiting.pop(0))
        reader, why = None, ""
        try:
            connection = self._admit(caller) if self._admit else caller
            reader = self._read_request(connection) if connection else None
        except CallerRejected as error:
            why = str(error)
        finally:
            with self._lock:
                if caller in self._waiting:
                    self._waiting.remove(caller)
                else:
                    reader = None
                    why = f"it had sent no request when {MOST_WAITING} later callers were waiting."
        if why:
            self.refuse(address, why)
        elif not reader:
            with self._lock:
                if self._on_hang_up and not self._closed:
                    self._on_hang_up(address)
        return reader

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

    def _read_request(self, connection: Connection) -> PduReader | None:
        """Reads the association request, or raises CallerRejected.

        Returns None if the caller hangs up without sending anything, as a port monitor does.
        """
        pdu_buffer = PduBuffer(connection, self._timeout, LONGEST_REQUEST)
        reader, deadline = PduReader(pdu_buffer), time.monotonic() + self._timeout
        while not pdu_buffer.ready and time.monotonic() < deadline:
            pdu_buffer.wait(deadline)
        try:
            is_whole = reader.read(AWAITING_REQUEST) is not None
        except Unreadable as problem:
            raise CallerRejected(_turn_away(reader, problem)) from None
        if reader.request:
            return reader
        if is_whole:
            raise CallerRejected("it sent an A-ABORT instead of a request.")
        part = f" It sent {unfinished}." if (unfinished := reader.unfinished()) else ""
        if pdu_buffer.stalled or not pdu_buffer.ended:
            time_limit = f"{seconds(self._timeout)} (timeouts.listener)"
            raise CallerRejected(f"it sent no complete request in {time_limit}.{part}")
        if part:
            raise CallerRejected(f"it hung up in the middle of its request.{part}")
        if (tls := tls_of(connection)) and tls.failure:
            raise CallerRejected("it broke off TLS, or its data was damaged, before its request.")
        return None


def _turn_away(reader: PduReader, problem: Unreadable) -> str:
    """Rejects or aborts a call whose first PDU cannot be used, and returns the reason."""
    pdu_buffer = reader.pdu_buffer
    if problem.rejection:
        answer = pdu(ASSOCIATE_RJ, bytes((0, *problem.rejection)))
    else:
        answer = _ABORT_REQUEST if reader.has_read else _ABORT_OTHER
    with suppress(OSError):
        pdu_buffer.connection.send(answer)
    if reader.has_read:
        return f"it sent {problem}."
    if reader.wants_tls:
        return (
            "it wants TLS, and we speak none on this port. Set listener.tls = true if the device "
            "has TLS. Otherwise have the peer call without TLS."
        )
    if (header := pdu_buffer.header()) and header[0] == ASSOCIATE_RQ:
        return f"its request is longer than {size(LONGEST_REQUEST)}: the PDU length is {header[1]}."
    opening = f"it begins {quoted(pdu_buffer.peek(16))}, and a request has the PDU type 01H"
    return f"{_NO_REQUEST}: {opening}."


def hang_up(connection: socket.socket | None) -> None:
    """Shuts the connection down, which wakes any thread that waits on it. Ignores errors."""
    if connection:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)
