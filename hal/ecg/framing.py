"""Finds the frames of a binary format in a byte stream that may also hold noise."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

_TEXT = bytes(range(0x20, 0x7F)) + b"\t\r\n"


class NoFrame(Enum):
    """Why no frame is found at an offset: none starts there, or more bytes are needed to tell."""

    FALSE_START = auto()
    UNFINISHED = auto()


# Given the data and an offset, returns the length of the frame that starts there.
Measure = Callable[[bytes, int], int | NoFrame]


class Frame(NamedTuple):
    """One whole frame, and how much noise came before it."""

    data: bytes
    # The number of bytes skipped since the previous frame, or 0 if they were only a text message.
    noise_before: int


class Framer:
    """Splits a byte stream into frames.

    At the start and after noise, it waits for `in_a_row` consecutive frames before it trusts its
    position. It then returns those frames too.
    """

    def __init__(self, first_byte: int, measure: Measure, in_a_row: int) -> None:
        self._first_byte = first_byte
        self._measure = measure
        self._in_a_row = in_a_row
        self._rest = b""
        self._in_sync = False
        self._skipped = 0
        self._only_text = True

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that `data` completes, and keep the remaining bytes for later."""
        data = self._rest + data
        frames = []
        at = 0
        while (run := self._frames_at(data, at)) is not NoFrame.UNFINISHED:
            if run is NoFrame.FALSE_START:
                at = self._skip(data, at)
                continue
            for frame in run:
                frames.append(Frame(frame, 0 if self._only_text else self._skipped))
                self._in_sync, self._skipped, self._only_text = True, 0, True
                at += len(frame)
        self._rest = data[at:]
        return frames

    def _frames_at(self, data: bytes, at: int) -> list[bytes] | NoFrame:
        run = []
        for _ in range(1 if self._in_sync else self._in_a_row):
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
        # Search from the very next byte: a true frame may start inside a false frame.
        start = data.find(self._first_byte, at + 1)
        end = len(data) if start < 0 else start
        self._in_sync = False
        self._skipped += end - at
        self._only_text &= not data[at:end].translate(None, _TEXT)
        return end
