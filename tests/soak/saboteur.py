"""Stands in every connection of an exam, counts the PDUs, and strikes at one."""

import select
import socket
import struct
import threading
from itertools import count

from tests.support.wire import Tap, pdu


class Saboteur:
    def __init__(self):
        self.aim(None, None)

    def aim(self, number, blow):
        """That PDU goes no further. `blow` gets the connection to Standin, and the PDU."""
        self._numbers, self._number, self.blow = count(), number, blow
        self.struck = threading.Event()

    def applies(self):
        if is_due := next(self._numbers) == self._number:
            self.struck.set()
        return is_due


class Ambush(Tap):
    def __init__(self, target_port, saboteur, standin_calls=True):
        super().__init__(target_port)
        self._saboteur, self._standin_calls = saboteur, standin_calls

    def serve(self, caller):
        with socket.create_connection(self._target) as called:
            called.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            standin, peer = (caller, called) if self._standin_calls else (called, caller)
            while True:
                for source in select.select([caller, called], [], [])[0]:
                    if not (header := source.recv(6, socket.MSG_WAITALL)):
                        return
                    whole = header + source.recv(int.from_bytes(header[2:]), socket.MSG_WAITALL)
                    if self._saboteur.applies():
                        peer.close()
                        self._saboteur.blow(standin, whole)
                        return
                    (called if source is caller else caller).sendall(whole)


def blows(dice):
    def stall(standin, whole):
        standin.sendall(whole[: dice.choice((0, 3, 8))])
        while standin.recv(1 << 16):
            pass

    def saying(words):
        def blow(standin, whole):
            standin.sendall(words(whole))
            stall(standin, b"")

        return blow

    def nonsense(whole):
        noise = dice.randbytes(dice.randint(1, 200))
        command = (len(noise) + 2).to_bytes(4) + b"\1\3" + noise
        endless = b"\4\0\xff\xff\xff\xff"
        return dice.choice((noise, pdu(dice.randint(1, 6), noise), pdu(4, command), endless))

    def reset(standin, whole):
        standin.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    return {
        "closes": lambda standin, whole: None,
        "resets": reset,
        "stalls": stall,
        "aborts": saying(lambda whole: pdu(7, bytes(4))),
        "talks nonsense": saying(nonsense),
    }
