"""Writes a message as P-DATA-TF PDUs (PS3.8 section 9.3.5), straight to the socket.

pynetdicom would queue the whole object in memory, and start the reply timer before it had left.
"""

import struct
from typing import BinaryIO

from appliance.dimse.link import Watch
from appliance.dimse.open_socket import Connection

SMALLEST_PDU = 8
LARGEST_PDU = 1 << 20

_HEADER = struct.Struct(">BxIIBB")
_P_DATA_TF, _COMMAND, _LAST = 4, 1, 2
_VALUE_OVERHEAD = 6
_BATCH_BYTES = 256 << 10


def write(
    connection: Connection,
    stream: BinaryIO,
    context_id: int,
    max_pdu: int,
    watch: Watch,
    *,
    command: bool,
) -> None:
    """Send the rest of the stream. The socket's time-out limits each stall, not the whole."""
    start = stream.tell()
    left = watch.total = stream.seek(0, 2) - start
    stream.seek(start)
    watch.sent = 0
    # Many peers refuse a fragment of odd length.
    longest = (max_pdu - _VALUE_OVERHEAD) & ~1
    batch = bytearray()
    while left:
        fragment = stream.read(min(longest, left))
        if not fragment:
            raise EOFError("the file got shorter while it was being sent")
        left -= len(fragment)
        flags = (_COMMAND if command else 0) | (0 if left else _LAST)
        size = len(fragment)
        batch += _HEADER.pack(_P_DATA_TF, size + _VALUE_OVERHEAD, size + 2, context_id, flags)
        batch += fragment
        if len(batch) >= _BATCH_BYTES or not left:
            _send_all(connection, memoryview(batch), watch)
            batch = bytearray()
            watch.sent = watch.total - left


def _send_all(connection: Connection, data: memoryview, watch: Watch) -> None:
    while data:
        watch.waiting()
        data = data[connection.send(data) :]
