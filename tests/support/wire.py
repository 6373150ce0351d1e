"""Raw bytes: a tap that records connections, and a peer that follows a script."""

import select
import socket
import struct
import threading
from contextlib import suppress
from dataclasses import dataclass, field


class _Listener:
    def __init__(self):
        self._socket = socket.create_server(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                connection = self._socket.accept()[0]
                threading.Thread(target=self._guarded, args=(connection,), daemon=True).start()

    def _guarded(self, connection):
        with connection, suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.serve(connection)


class ScriptedPeer(_Listener):
    """Answers each PDU with the next of its replies, and then says nothing more."""

    def __init__(self, *replies, then_close=False):
        super().__init__()
        self._replies, self._then_close = replies, then_close

    def serve(self, connection):
        for reply in self._replies:
            header = connection.recv(6, socket.MSG_WAITALL)
            connection.recv(int.from_bytes(header[2:]), socket.MSG_WAITALL)
            connection.sendall(reply)
        if not self._then_close:
            self.closing.wait()


@dataclass
class Conversation:
    # Each is whether the caller sent it, and the bytes.
    chunks: list = field(default_factory=list)

    def pdus(self, from_caller=True):
        stream = b"".join(data for caller, data in self.chunks if caller == from_caller)
        position, found = 0, []
        while position < len(stream):
            kind, length = struct.unpack_from(">BxI", stream, position)
            found.append((kind, stream[position + 6 : position + 6 + length]))
            position += 6 + length
        return found

    def request(self):
        """The A-ASSOCIATE-RQ, read by PS3.8 section 9.3.2."""
        body = self.pdus()[0][1]
        items = _items(body[68:])
        user = dict(_items(dict(items)[0x50]))
        contexts = [
            [value.decode() for _, value in _items(item[4:])]
            for kind, item in items
            if kind == 0x20
        ]
        return {
            "called": body[4:20].decode().strip(),
            "calling": body[20:36].decode().strip(),
            "application_context": dict(items)[0x10].decode(),
            "contexts": [(context[0], context[1:]) for context in contexts],
            "max_pdu": int.from_bytes(user.pop(0x51)),
            "class_uid": user.pop(0x52).decode(),
            "version_name": user.pop(0x55).decode() if 0x55 in user else None,
            "other_items": sorted(user),
        }


def _items(data):
    found = []
    while data:
        kind, length = struct.unpack_from(">BxH", data)
        found.append((kind, data[4 : 4 + length]))
        data = data[4 + length :]
    return found


class Tap(_Listener):
    """Stands between Standin and a port."""

    def __init__(self, target_port):
        super().__init__()
        self._target = ("127.0.0.1", target_port)
        self.conversations = []

    def serve(self, caller):
        conversation = Conversation()
        self.conversations.append(conversation)
        with socket.create_connection(self._target) as called:
            called.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                for source in select.select([caller, called], [], [])[0]:
                    if not (data := source.recv(32_768)):
                        return
                    conversation.chunks.append((source is caller, data))
                    (called if source is caller else caller).sendall(data)

    def write_capture(self, path):
        """A pcap file with the peer on port 104, so that tshark needs no right to capture."""
        packets = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65_535, 101)]
        for index, conversation in enumerate(self.conversations):
            sent = {True: 1, False: 1}
            for from_caller, data in conversation.chunks:
                ports = (40_000 + index, 104) if from_caller else (104, 40_000 + index)
                numbers = (sent[from_caller], sent[not from_caller])
                tcp = struct.pack(">HHIIBBHHH", *ports, *numbers, 0x50, 0x18, 65_535, 0, 0)
                ip = struct.pack(">BxHxxxxBBxx", 0x45, 40 + len(data), 64, 6) + b"\x7f\0\0\1" * 2
                packet = ip + tcp + data
                packets.append(
                    struct.pack("<IIII", len(packets), 0, len(packet), len(packet)) + packet
                )
                sent[from_caller] += len(data)
        path.write_bytes(b"".join(packets))


def pdu(kind, body):
    return struct.pack(">BxI", kind, len(body)) + body


def accept(syntax="1.2.840.10008.1.2", max_pdu=16_384):
    """An A-ASSOCIATE-AC for presentation context 1."""

    def item(kind, value):
        return struct.pack(">BxH", kind, len(value)) + value

    context = item(0x21, b"\1\0\0\0" + item(0x40, syntax.encode()))
    user = item(0x50, item(0x51, max_pdu.to_bytes(4)) + item(0x52, b"1.2.3"))
    fixed = b"\0\1\0\0" + b"PEER".ljust(16) + b"STANDIN".ljust(16) + bytes(32)
    return pdu(2, fixed + item(0x10, b"1.2.840.10008.3.1.1.1") + context + user)


def element(tag, value):
    """In implicit VR little endian. A number is a US."""
    value = value.to_bytes(2, "little") if isinstance(value, int) else value
    value += b" " * (len(value) % 2)
    return struct.pack("<HHI", tag >> 16, tag & 0xFFFF, len(value)) + value


def reply_values(command_field, status, data=None, message_id=1):
    """A DIMSE reply, as the values that go into a P-DATA-TF."""
    command = element(0x0100, command_field) + element(0x0120, message_id)
    command += element(0x0800, 0x0101 if data is None else 1) + element(0x0900, status)
    values = [b"\1\3" + command] + ([] if data is None else [b"\1\2" + data])
    return b"".join(len(value).to_bytes(4) + value for value in values)


RELEASED = pdu(6, bytes(4))
