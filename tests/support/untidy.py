"""Association PDUs as trees that can be spoilt field by field, and peers that send them."""

import select
import socket
import struct
from contextlib import suppress
from dataclasses import dataclass, field

from tests.support.wire import RELEASED, _items, _Listener, element, pdu

DICOM, IMPLICIT = b"1.2.840.10008.3.1.1.1", b"1.2.840.10008.1.2"
EXPLICIT, BIG_ENDIAN = IMPLICIT + b".1", IMPLICIT + b".2"
VERIFICATION, CAPTURE = b"1.2.840.10008.1.1", b"1.2.840.10008.5.1.4.1.1.7"
RELEASE = pdu(5, bytes(4))


@dataclass(eq=False)
class Item:
    kind: int
    value: bytes = b""
    children: list = field(default_factory=list)
    reserved: int = 0
    # Is added to the true length.
    slip: int = 0

    def body(self):
        return self.value + b"".join(map(bytes, self.children))

    def __bytes__(self):
        body = self.body()
        return struct.pack(">BBH", self.kind, self.reserved, max(0, len(body) + self.slip)) + body

    def family(self):
        """Each item below this one, with its parent."""
        for child in self.children:
            yield self, child
            yield from child.family()

    def find(self, kind, index=0):
        return [child for _, child in self.family() if child.kind == kind][index]

    def remove(self, kind):
        for parent, child in list(self.family()):
            if child.kind == kind:
                parent.children.remove(child)

    def put(self, start, value):
        self.value = self.value[:start] + value + self.value[start + len(value) :]


class Pdu(Item):
    def __bytes__(self):
        body = self.body()
        return struct.pack(">BBI", self.kind, self.reserved, max(0, len(body) + self.slip)) + body

    @classmethod
    def parse(cls, encoded):
        def item(kind, value):
            if kind not in (0x20, 0x21, 0x50):
                return Item(kind, value)
            start = 0 if kind == 0x50 else 4
            return Item(kind, value[:start], [Item(*child) for child in _items(value[start:])])

        return cls(encoded[0], encoded[6:74], [item(*child) for child in _items(encoded[74:])])


def _association(kind, called, calling, contexts):
    user = [Item(0x51, (16_384).to_bytes(4)), Item(0x52, b"1.2.3.4"), Item(0x55, b"UNTIDY_1")]
    fixed = b"\0\1\0\0" + called.ljust(16) + calling.ljust(16) + bytes(32)
    return Pdu(kind, fixed, [Item(0x10, DICOM), *contexts, Item(0x50, children=user)])


def request(sop_class=VERIFICATION, syntaxes=(IMPLICIT,), called=b"STANDIN"):
    proposed = [Item(0x30, sop_class), *(Item(0x40, syntax) for syntax in syntaxes)]
    return _association(1, called, b"PACS", [Item(0x20, b"\1\0\0\0", proposed)])


def acceptance(asked):
    """Accepts each context of the encoded request in its first transfer syntax."""
    contexts = [
        Item(0x21, context.value[:1] + bytes(3), [context.find(0x40)])
        for context in Pdu.parse(asked).children
        if context.kind == 0x20
    ]
    return _association(2, asked[10:26], asked[26:42], contexts)


def role(sop_class, scu, scp):
    return Item(0x54, len(sop_class).to_bytes(2) + sop_class + bytes((scu, scp)))


def fragment(control, data, context=1):
    return pdu(4, (len(data) + 2).to_bytes(4) + bytes((context, control)) + data)


def command(elements):
    body = b"".join(element(tag, value) for tag, value in sorted(elements.items()))
    return element(0, len(body).to_bytes(4, "little")) + body


ECHO = command({2: VERIFICATION + b"\0", 0x100: 0x30, 0x110: 1, 0x800: 0x101})


def next_pdu(connection):
    """Empty once the connection has ended."""
    with suppress(ConnectionError):
        if len(header := connection.recv(6, socket.MSG_WAITALL)) == 6:
            return header + connection.recv(int.from_bytes(header[2:]), socket.MSG_WAITALL)
    return b""


def send(connection, encoded):
    """After a PDU of the wrong length nothing more is sent, so that nobody waits for the rest."""
    with suppress(OSError):
        connection.sendall(encoded)
        if int.from_bytes(encoded[2:6]) != len(encoded) - 6:
            connection.shutdown(socket.SHUT_WR)


def call(port, timeout=60):
    connection = socket.create_connection(("127.0.0.1", port), 60)
    # Blocking, since MSG_WAITALL does not wait on a socket with one of Python's time-outs.
    connection.settimeout(None)
    time_limit = struct.pack("ll", *divmod(int(timeout * 1e6), 10**6))
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, time_limit)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def verify(port, asked, timeout=60):
    """Sends the request and a C-ECHO. Returns whether that was answered, and the first answer."""
    with call(port, timeout) as connection:
        send(connection, bytes(asked))
        if (answer := next_pdu(connection))[:1] != b"\2":
            return False, answer
        results = [item.value for item in Pdu.parse(answer).children if item.kind == 0x21]
        accepted = [value[0] for value in results if value[2] == 0]
        reply = b""
        if accepted:
            send(connection, fragment(3, ECHO, accepted[0]))
            while (part := next_pdu(connection))[:1] == b"\4":
                assert part[10] == accepted[0]
                reply += part[12:]
                if part[11] & 2:
                    break
        send(connection, RELEASE)
        return next_pdu(connection) == RELEASED and element(0x900, 0) in reply, answer


class UntidyProvider(_Listener):
    """Accepts with what `spoil` makes of its A-ASSOCIATE-AC, and answers requests with success."""

    def __init__(self, spoil=None):
        super().__init__()
        self.spoil = spoil or (lambda tree: None)
        self.released = RELEASED
        self.answered = 0

    def serve(self, connection):
        if not (asked := next_pdu(connection)):
            return
        tree = acceptance(asked)
        send(connection, self.spoil(tree) or bytes(tree))
        asked = b""
        while (received := next_pdu(connection))[:1] == b"\4":
            context, control = received[10:12]
            asked += received[12:] if control & 1 else b""
            if control == 2 or (control == 3 and element(0x800, 0x101) in asked):
                self.answered += 1
                # A C-CANCEL has no Message ID, and gets no answer.
                if 0x110 in (elements := _elements(asked)):
                    self.answer(connection, context, elements)
                asked = b""
        if received[:1] == b"\5":
            connection.sendall(self.released)
            next_pdu(connection)

    def answer(self, connection, context, asked):
        connection.sendall(fragment(3, response(asked), context))


def response(asked, more=None):
    kind = int.from_bytes(asked[0x100], "little") | 0x8000
    repeated = {tag: asked[tag] for tag in (2, 0x1000) if tag in asked}
    fields = {0x100: kind, 0x120: asked[0x110], 0x800: 0x101, 0x900: 0}
    return command(repeated | fields | (more or {}))


def _elements(encoded):
    found = {}
    while encoded:
        tag, length = struct.unpack_from("<2xHI", encoded)
        found[tag], encoded = encoded[8 : 8 + length], encoded[8 + length :]
    return found


class Proxy(_Listener):
    """Stands in front of a port, and lets `spoil` change each association PDU of one type."""

    def __init__(self, target_port, kind, spoil):
        super().__init__()
        self._target_port, self._kind, self._spoil = target_port, kind, spoil

    def serve(self, caller):
        with call(self._target_port) as called:
            while True:
                for source in select.select([caller, called], [], [])[0]:
                    if not (received := next_pdu(source)):
                        return
                    if received[0] == self._kind:
                        tree = Pdu.parse(received)
                        received = self._spoil(tree) or bytes(tree)
                    (called if source is caller else caller).sendall(received)


_TITLES = (b"", b"\0" * 16, b"A\0junk", b"  LEADING", b"M\xfcLLER", b"A\tB", b"A\\B", b"\xff" * 16)
_VALUES = (b"", b"\0", b" ", b"1.2.03", b"1..2", b"abc", b"\xe9\xe8", b"9" * 65, b"1." * 300)
_VALUES += (IMPLICIT, EXPLICIT, BIG_ENDIAN, b"1.2.840.10008.1.2.4.50", DICOM, b"X" * 17, bytes(4))
_LENGTHS = (0, 1, 6, 7, 8, 9, 64, 4095, 4097, 2**31, 2**32 - 1)


def mutate(tree, dice):
    """Spoils one field of the tree, chosen by the dice."""
    family = list(tree.family())
    if not family:
        return
    parent, item = dice.choice(family)
    leaves = [one for _, one in family if one.kind not in (0x20, 0x21, 0x50)] or [item]
    contexts = [one for _, one in family if one.kind in (0x20, 0x21)] or [item]
    users = [one for _, one in family if one.kind == 0x50] or [tree]
    leaf, byte = dice.choice(leaves), bytes([dice.choice((0, 1, 2, 3, 4, 5, 9, 128, 255))])
    sop_class = dice.choice((VERIFICATION, CAPTURE, b"", CAPTURE + b"\0"))
    match dice.randrange(17):
        case 0:
            tree.put(0, dice.choice((0, 2, 3, 0x100, 0x101, 0xFFFF)).to_bytes(2))
        case 1:
            tree.put(dice.choice((2, 3, 36, 67)), byte)
            dice.choice((tree, item)).reserved = byte[0]
        case 2:
            tree.put(dice.choice((4, 20)), dice.choice(_TITLES).ljust(16))
        case 3:
            tree.put(4, tree.value[4:36].replace(b" ", b"\0"))
        case 4:
            leaf.value += dice.choice((b"\0", b" ", b"\0\0", b"\0x", b"\n", b"x" * 12))
        case 5:
            leaf.value = dice.choice(_VALUES)
        case 6:
            parent.children.remove(item)
        case 7:
            parent.children.insert(parent.children.index(item), item)
        case 8:
            dice.shuffle(parent.children)
        case 9:
            kind = dice.choice((0, 0x11, 0x30, 0x40, *range(0x51, 0x5B), 0x60, 0xFF))
            extra = Item(kind, dice.randbytes(dice.choice((0, 1, 4, 9))))
            parent.children.insert(dice.randint(0, len(parent.children)), extra)
        case 10:
            dice.choice((tree, item, item)).slip = dice.choice((-9, -4, -2, -1, 1, 2, 4, 300))
        case 11:
            dice.choice(contexts).put(dice.randrange(4), byte)
        case 12:
            users[0].children.append(role(sop_class, dice.randrange(3), dice.randrange(3)))
        case 13:
            users[0].remove(0x51)
            users[0].children.insert(0, Item(0x51, dice.choice(_LENGTHS).to_bytes(4)))
        case 14:
            item.kind = dice.choice((0x10, 0x20, 0x21, 0x30, 0x40, 0x50, 0x51, 0x52, 0x55))
        case 15:
            item.children = []
        case 16:
            parent.children.append(Item(0, bytes(dice.choice((0, 4)))))


def mutated(tree, dice):
    """The tree's bytes, with one to three fields spoilt, or else as many bytes changed."""
    changes = range(dice.choice((1, 1, 1, 2, 3)))
    if dice.random() < 0.7:
        for _ in changes:
            mutate(tree, dice)
        return bytes(tree)
    encoded = bytearray(bytes(tree))
    for _ in changes:
        encoded[dice.randrange(len(encoded))] = dice.randrange(256)
    return bytes(encoded)
