"""Decodes and encodes OpenEEG packet version 2, as the Olimex EKG-EMG shield sends it."""

import struct
from collections.abc import Sequence

from hal.ecg.counter import COUNTER_WRAP, CountingDecoder
from hal.ecg.framing import Framer, NoFrame
from hal.ecg.settings import MOST_CHANNELS
from hal.ecg.wire import Board, Codec, Reading

_START = b"\xa5\x5a\x02"
_FRAME = struct.Struct(">3sB6HB")
_HIGHEST = 1023
_SWITCHES = 0x01
# The rate is documented as 256 Hz, but the Arduino sketch's timer gives 250. The scale is that of a
# 5 V board.
_OLIMEX = Board(rate=250, microvolts_per_count=1.71, zero=512)


def _measure(data: bytes, at: int) -> int | NoFrame:
    if len(data) - at < _FRAME.size:
        return NoFrame.UNFINISHED
    start, _, *values, switches = _FRAME.unpack_from(data, at)
    # A frame that is a byte short has the next frame's first byte in place of its switches.
    whole = start == _START and max(values) <= _HIGHEST and switches != _START[0]
    return _FRAME.size if whole else NoFrame.FALSE_START


def _parse(frame: bytes) -> tuple[int, Reading]:
    _, counter, *values, _ = _FRAME.unpack(frame)
    return counter, Reading(_OLIMEX, tuple(values))


def _decoder() -> CountingDecoder:
    return CountingDecoder(Framer(_START[0], _measure, in_a_row=2), _parse)


def _encode(number: int, counts: Sequence[float] | None) -> bytes:
    if counts is None:
        return b""
    unused = [_OLIMEX.zero] * (MOST_CHANNELS["openeeg"] - len(counts))
    return _FRAME.pack(_START, number % COUNTER_WRAP, *map(int, [*counts, *unused]), _SWITCHES)


OPENEEG = Codec(_decoder, _encode, _OLIMEX, 0, _HIGHEST)
