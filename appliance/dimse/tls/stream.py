"""TLS over a connected socket, for one thread that reads while others write.

An SSLSocket cannot be shared like that. Here OpenSSL works on memory only, under a lock that is
never held during a wait. All waiting happens on the plain socket, so its time-out limits each
stall, and shutting it down wakes every thread. The stream is not a socket and has no fileno(), so
that nothing can bypass the encryption.
"""

import select
import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from appliance.dimse.sockets import poll_socket
from appliance.plain import printable

_SLICE_BYTES = 128 << 10
_SHORT_NAMES = {
    "commonName": "CN",
    "countryName": "C",
    "domainComponent": "DC",
    "localityName": "L",
    "organizationName": "O",
    "organizationalUnitName": "OU",
    "stateOrProvinceName": "ST",
}


class TlsStream:
    """An encrypted connection, with those methods of a socket that the upper layer uses."""

    def __init__(
        self, connection: socket.socket, context: ssl.SSLContext, server_name: str | None = None
    ) -> None:
        """Acts as the client of `server_name`, or as the server if no name is given."""
        self._socket = connection
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        is_server = server_name is None
        self._engine = context.wrap_bio(self._incoming, self._outgoing, is_server, server_name)
        self._engine_lock = threading.Lock()
        # Records must leave in the order in which they were made.
        self._send_lock = threading.Lock()
        self._decrypted = bytearray()
        self._ended = False
        # The first three bytes from the other side: in TLS, a record's type and version.
        self.opening = b""
        # The TLS error that ended the stream after the handshake. None after a plain close.
        self.failure: ssl.SSLError | None = None

    def handshake(self, timeout: float) -> None:
        """Performs the handshake, all of it within `timeout` seconds. Raises OSError on failure."""
        # Read the address now: a peer that refuses our certificate is gone after the handshake.
        self._peer_address = self._socket.getpeername()
        deadline, old_timeout = time.monotonic() + timeout, self._socket.gettimeout()
        while not self._advance_handshake():
            if (left := deadline - time.monotonic()) <= 0:
                raise TimeoutError
            self._socket.settimeout(left)
            if not (data := self._socket.recv(_SLICE_BYTES)):
                raise ConnectionResetError
            self.opening = (self.opening + data)[:3]
            self._incoming.write(data)
        self._socket.settimeout(old_timeout)

    def describe(self) -> str:
        """Returns the TLS version, the cipher, and the subject of the other side's certificate."""
        with self._engine_lock:
            cipher, certificate = self._engine.cipher(), self._engine.getpeercert()
            version = str(self._engine.version()).replace("v", " ")
        names: Any = (certificate or {}).get("subject", ())
        pairs = (pair for name in names for pair in name)
        subject = ", ".join(f"{_SHORT_NAMES.get(kind, kind)}={value}" for kind, value in pairs)
        return printable(f"{version}, {cipher and cipher[0]}, certificate of '{subject}'")

    def send(self, data: bytes | memoryview) -> int:
        taken = data[:_SLICE_BYTES]
        self.send_all(taken, lambda: None)
        return len(taken)

    def send_all(self, data: bytes | memoryview, between_writes: Callable[[], None]) -> None:
        """Encrypts and sends all the data, and calls `between_writes` after each partial write."""
        with self._send_lock:
            with self._engine_lock:
                left = memoryview(data)
                while left:
                    left = left[self._engine.write(left) :]
                records = self._outgoing.read()
            try:
                self._send_records(records, between_writes)
            except ConnectionError:
                # Read any alert that explains the error now, before the socket is closed.
                self.readable()
                raise

    def readable(self) -> bool:
        """Whether recv() would return at once. A session ticket or half a record is not enough."""
        with self._engine_lock:
            if not self._decrypted and not self._ended:
                self._decrypt_arrivals()
            return bool(self._decrypted) or self._ended

    def recv(self, size: int) -> bytes:
        while not self.readable():
            self._socket.recv(1, socket.MSG_PEEK)
        with self._engine_lock:
            data = bytes(self._decrypted[:size])
            del self._decrypted[:size]
        return data

    def shutdown(self, how: int) -> None:
        """Shuts the socket down, first sending TLS's close_notify if that needs no waiting."""
        if self._send_lock.acquire(blocking=False):
            try:
                self._notify_close()
            finally:
                self._send_lock.release()
        self._socket.shutdown(how)

    def ready_for(self, events: int, deadline: float) -> int:
        """Polls the plain socket, as `poll_socket` does. Ask `readable` about decrypted data."""
        return poll_socket(self._socket, events, deadline)

    def settimeout(self, timeout: float) -> None:
        self._socket.settimeout(timeout)

    def close(self) -> None:
        self._socket.close()

    def getpeername(self) -> Any:
        return self._peer_address

    def getsockname(self) -> Any:
        return self._socket.getsockname()

    def _advance_handshake(self) -> bool:
        try:
            self._engine.do_handshake()
        except ssl.SSLWantReadError:
            return False
        finally:
            # After a failure this sends our alert. If the other side is gone, a read will tell why.
            with suppress(ConnectionError):
                self._send_records(self._outgoing.read())
        return True

    def _send_records(self, records: bytes, between: Callable[[], None] = lambda: None) -> None:
        # sendall() is avoided because its time-out covers the whole transfer, not each stall.
        left = memoryview(records)
        while left and (left := left[self._socket.send(left) :]):
            between()

    def _decrypt_arrivals(self) -> None:
        try:
            if self.ready_for(select.POLLIN, 0):
                data = self._socket.recv(_SLICE_BYTES)
                self._incoming.write(data)
                self._ended = not data
            # Records may also have come along with the end of the handshake.
            while self._incoming.pending:
                if not (data := self._engine.read(_SLICE_BYTES)):
                    self._ended = True
                    break
                self._decrypted += data
        except ssl.SSLWantReadError:
            pass
        except OSError as error:
            self._ended = True
            if isinstance(error, ssl.SSLError) and not isinstance(error, ssl.SSLZeroReturnError):
                self.failure = error

    def _notify_close(self) -> None:
        with self._engine_lock:
            # unwrap() raises because the other side's close_notify, which we do not need, is
            # missing.
            with suppress(ssl.SSLError):
                self._engine.unwrap()
            alert = self._outgoing.read()
        with suppress(OSError):
            if self.ready_for(select.POLLOUT, 0):
                self._socket.send(alert)
