"""Decodes and encodes the frames of the OpenBCI Cyton."""

from collections.abc import Sequence

from hal.ecg.counter import COUNTER_WRAP, CountingDecoder
from hal.ecg.framing import Framer, NoFrame
from hal.ecg.settings import MOST_CHANNELS
from hal.ecg.wire import Board, Codec, Reading

_START, _END = 0xA0, 0xC0
_LENGTH = 33
_WIDTH = 3
_OFFSETS = range(2, 2 + _WIDTH * MOST_CHANNELS["cyton"], _WIDTH)
_HIGHEST = 2**23 - 1
# The scale is for the gain of 24 that a reset selects.
_BOARD = Board(rate=250, microvolts_per_count=4_500_000 / 24 / _HIGHEST, nominal=False)


def _measure(data: bytes, at: int) -> int | NoFrame:
    if len(data) - at < _LENGTH:
        return NoFrame.UNFINISHED
    return _LENGTH if data[at + _LENGTH - 1] & 0xF0 == _END else NoFrame.FALSE_START


def _parse(frame: bytes) -> tuple[int, Reading]:
    values = [int.from_bytes(frame[at : at + _WIDTH], "big", signed=True) for at in _OFFSETS]
    return frame[1], Reading(_BOARD, tuple(values))


def _decoder() -> CountingDecoder:
    # Only twelve bits of a frame are fixed, so it takes more frames in a row to be sure.
    return CountingDecoder(Framer(_START, _measure, in_a_row=3), _parse)


def _encode(number: int, counts: Sequence[float] | None) -> bytes:
    if counts is None:
        return b""
    values = b"".join(int(count).to_bytes(_WIDTH, "big", signed=True) for count in counts)
    head = bytes([_START, number % COUNTER_WRAP])
    return (head + values).ljust(_LENGTH - 1, b"\0") + bytes([_END])


CYTON = Codec(_decoder, _encode, _BOARD, -_HIGHEST, _HIGHEST)
