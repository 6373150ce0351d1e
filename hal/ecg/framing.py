"""Finds binary frames among noise."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

_TEXT = bytes(range(0x20, 0x7F)) + b"\t\r\n"


class NoFrame(Enum):
    FALSE_START = auto()
    UNFINISHED = auto()


# The length of the frame whose first byte is at that offset.
Measure = Callable[[bytes, int], int | NoFrame]


class Frame(NamedTuple):
    data: bytes
    # Bytes skipped since the frame before; 0 if they were only a message in text.
    noise_before: int


class Framer:
    """Trusts its place after some frames in a row, and then gives those too."""

    def __init__(self, first_byte: int, measure: Measure, in_a_row: int) -> None:
        self._first_byte = first_byte
        self._measure = measure
        self._in_a_row = in_a_row
        self._rest = b""
        self._in_step = False
        self._skipped = 0
        self._only_text = True

    def feed(self, data: bytes) -> list[Frame]:
        data = self._rest + data
        frames = []
        at = 0
        while (run := self._run(data, at)) is not NoFrame.UNFINISHED:
            if run is NoFrame.FALSE_START:
                at = self._skip(data, at)
                continue
            for frame in run:
                frames.append(Frame(frame, 0 if self._only_text else self._skipped))
                self._in_step, self._skipped, self._only_text = True, 0, True
                at += len(frame)
        self._rest = data[at:]
        return frames

    def _run(self, data: bytes, at: int) -> list[bytes] | NoFrame:
        run = []
        for _ in range(1 if self._in_step else self._in_a_row):
            if at == len(data):
                return NoFrame.UNFINISHED
            if data[at] != self._first_byte:
                return NoFrame.FALSE_START
            length = self._measure(data, at)
            if isinstance(length, NoFrame):
                return length
            run.append(data[at : at + length])
            at += length
        return run

    def _skip(self, data: bytes, at: int) -> int:
        # From the very next byte: a true frame may start inside a false one.
        found = data.find(self._first_byte, at + 1)
        end = len(data) if found < 0 else found
        self._in_step = False
        self._skipped += end - at
        self._only_text &= not data[at:end].translate(None, _TEXT)
        return end
