"""Buffers a peer's bytes until they form a whole PDU, so that no read outlasts its deadline."""

import select
import struct
import time

from appliance.dimse.upper.connection import Connection, ready_for, tls_of

MAX_RECEIVED_BYTES = 64 << 20
# In bytes: enough for 128 presentation contexts with 50 transfer syntaxes each.
LONGEST_ASSOCIATION_PDU = 256_000

_HEADER = struct.Struct(">BxI")
_PDU_TYPES, _ABORT = range(1, 8), 7
_BLOCK_BYTES = 64 << 10
# While we are writing, the peer's bytes are only buffered, up to this limit.
_MAX_BUFFERED = 1 << 20


class PduBuffer:
    """The bytes that have been received on a connection and not yet read."""

    def __init__(
        self,
        connection: Connection,
        stall: float,
        longest: int = MAX_RECEIVED_BYTES,
        pause: float | None = None,
    ) -> None:
        """`stall` is the seconds that the peer may leave our bytes unread, or pause in a PDU.

        `longest` is the length of the longest PDU that is accepted. `pause`, if given, takes the
        place of `stall` for a pause in a PDU.
        """
        self.connection, self._tls, self._stall = connection, tls_of(connection), stall
        self.longest, self._pause = longest, pause or stall
        self._bytes = bytearray()
        # The monotonic time at which the latest bytes arrived.
        self.received_at = 0.0
        self.ended = False
        self.stalled = False

    @property
    def buffered(self) -> int:
        return len(self._bytes)

    @property
    def ready(self) -> bool:
        """Whether a PDU, or the reason why there is none, can be read without waiting."""
        if self.ended or not (header := self.header()):
            return self.ended
        kind, length = header
        is_invalid = kind not in _PDU_TYPES or length > self.longest
        return is_invalid or len(self._bytes) >= _HEADER.size + length

    def header(self) -> tuple[int, int] | None:
        """Returns the type and length of the next PDU, or None until its header has arrived."""
        return _HEADER.unpack_from(self._bytes) if len(self._bytes) >= _HEADER.size else None

    def peek(self, size: int) -> bytes:
        """Returns up to `size` buffered bytes, and leaves them in the buffer."""
        return bytes(self._bytes[:size])

    def read(self, size: int) -> bytearray:
        """Takes up to `size` bytes from the buffer. Raises OSError if `size` is over `longest`."""
        if size > self.longest:
            raise OSError("the PDU is absurdly long")
        data = self._bytes[:size]
        del self._bytes[:size]
        return data

    def wait(self, deadline: float) -> bool:
        """Waits for more bytes until the deadline. Returns whether the connection was readable."""
        stalls_at = self.received_at + self._pause if self._bytes else float("inf")
        is_decrypted = self._tls and self._tls.readable()
        if is_decrypted or ready_for(self.connection, select.POLLIN, min(deadline, stalls_at)):
            self._receive()
            return True
        if time.monotonic() >= stalls_at:
            self.ended = self.stalled = True
        return False

    def await_room(self) -> None:
        """Waits until more can be written. Raises OSError if the peer breaks off or stalls."""
        deadline = time.monotonic() + self._stall
        while True:
            listen = select.POLLIN if len(self._bytes) < _MAX_BUFFERED else 0
            events = ready_for(self.connection, select.POLLOUT | listen, deadline)
            if events & ~select.POLLOUT:
                self._receive()
            if self._has_broken_off():
                raise ConnectionAbortedError
            if events & select.POLLOUT:
                return
            if time.monotonic() >= deadline:
                raise TimeoutError

    def _receive(self) -> None:
        if self._tls and not self._tls.readable():
            return
        try:
            data = self.connection.recv(_BLOCK_BYTES)
        except OSError:
            data = b""
        self._bytes += data
        self.received_at, self.ended = time.monotonic(), not data

    def _has_broken_off(self) -> bool:
        """Whether the peer has closed the connection, or sent an A-ABORT or an invalid PDU."""
        position = 0
        while position + _HEADER.size <= len(self._bytes):
            kind, length = _HEADER.unpack_from(self._bytes, position)
            position += _HEADER.size + length
            if kind not in _PDU_TYPES or (kind == _ABORT and position <= len(self._bytes)):
                return True
        return self.ended
