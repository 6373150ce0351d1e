"""Writes a message as P-DATA-TF PDUs (PS3.8 section 9.3.5), straight to the socket.

pynetdicom would queue the whole object in memory, and start the reply timer before the object had
been sent. Here one buffer is refilled repeatedly, and is sent with its PDU headers in one system
call. Mapping the file would save a copy, but a card that fails under a mapping kills the process.
"""

import socket
import struct
import time
from collections.abc import Callable, Iterator
from io import BufferedIOBase
from typing import BinaryIO, cast

from appliance.dimse.link import CallWatch
from appliance.dimse.upper.connection import Connection

SMALLEST_PDU = 8
LARGEST_PDU = 1 << 20

_HEADER = struct.Struct(">BxIIBB")
_P_DATA_TF, _COMMAND, _LAST = 4, 1, 2
_VALUE_OVERHEAD = 6
# A batch fits in the processor's cache. Each fragment is two pieces, header and data, so a batch
# has half as many fragments as sendmsg() takes pieces.
_BATCH_BYTES, _BATCH_FRAGMENTS = 256 << 10, 512
_WRITES_PER_SECOND = 20

_Pieces = list[bytes | memoryview]


def write(
    connection: Connection,
    stream: BinaryIO,
    context_id: int,
    max_pdu: int,
    watch: CallWatch,
    *,
    command: bool,
    await_room: Callable[[], None] = lambda: None,
    bytes_per_second: int = 0,
    half: bool = False,
) -> None:
    """Sends the rest of the stream as a command set or a data set.

    The socket's time-out limits each stall, not the whole transfer. `await_room` is called between
    any two writes, and may raise to end the message. With `half`, the message stops halfway, after
    a whole PDU.
    """
    start = stream.tell()
    left = watch.total = stream.seek(0, 2) - start
    stream.seek(start)
    watch.sent = 0
    left, last = (left // 4 * 2, 0) if half else (left, _LAST)
    # Many peers refuse a fragment of odd length.
    longest = (max_pdu - _VALUE_OVERHEAD) & ~1
    fragments = max(1, min(_BATCH_BYTES // longest, _BATCH_FRAGMENTS))
    buffer = memoryview(bytearray(min(left, fragments * longest)))
    flags = _COMMAND if command else 0
    whole_batch = _framed(buffer, longest, context_id, flags, flags)
    while left:
        batch = buffer[:left]
        if cast(BufferedIOBase, stream).readinto(batch) < len(batch):
            raise EOFError("the file got shorter while it was being sent")
        left -= len(batch)
        pieces = whole_batch if left else _framed(batch, longest, context_id, flags, flags | last)
        for part in _throttled(pieces, bytes_per_second) if bytes_per_second else [pieces]:
            _send_all(connection, part, watch, await_room)
        watch.sent += len(batch)
        if left:
            await_room()


def _framed(
    data: memoryview, longest: int, context_id: int, flags: int, final_flags: int
) -> _Pieces:
    """Splits the data into fragments, each preceded by its PDU header."""
    pieces: _Pieces = []
    for start in range(0, len(data), longest):
        fragment = data[start : start + longest]
        size = len(fragment)
        control = flags if start + size < len(data) else final_flags
        header = _HEADER.pack(_P_DATA_TF, size + _VALUE_OVERHEAD, size + 2, context_id, control)
        pieces += (header, fragment)
    return pieces


def _throttled(pieces: _Pieces, bytes_per_second: int) -> Iterator[_Pieces]:
    """Yields the bytes in small parts, and sleeps before each part to keep to the rate."""
    data, step = b"".join(pieces), max(1, bytes_per_second // _WRITES_PER_SECOND)
    for start in range(0, len(data), step):
        part = data[start : start + step]
        time.sleep(len(part) / bytes_per_second)
        yield [part]


def _send_all(
    connection: Connection, pieces: _Pieces, watch: CallWatch, await_room: Callable[[], None]
) -> None:
    def after_a_write() -> None:
        watch.waiting()
        await_room()

    watch.waiting()
    if not isinstance(connection, socket.socket):
        connection.send_all(b"".join(pieces), after_a_write)
        return
    while (sent := connection.sendmsg(pieces)) < sum(map(len, pieces)):
        pieces = _unsent(pieces, sent)
        after_a_write()


def _unsent(pieces: _Pieces, sent: int) -> _Pieces:
    for index, piece in enumerate(pieces):
        if sent < len(piece):
            return [piece[sent:], *pieces[index + 1 :]]
        sent -= len(piece)
    return []
