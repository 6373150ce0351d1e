"""Decodes and encodes ProtoCentral's frames, as the ADS1292R boards and the HealthyPi send them."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from hal.ecg.framing import Framer, NoFrame
from hal.ecg.wire import Board, Codec, Reading

_START, _END = b"\x0a\xfa", b"\x00\x0b"
# A frame's header: the start bytes, the payload's length and the payload's type.
_HEAD = struct.Struct("<2sHB")
_LONGEST_PAYLOAD = 300
_LEADS_OFF = 0x01

_ADS1292R = Board(rate=125, microvolts_per_count=24.6)
_HEALTHYPI_5 = Board(rate=128, microvolts_per_count=0.000373)


class _Layout(NamedTuple):
    board: Board
    ecg: struct.Struct
    status_at: int | None = None


# The known payloads, by their type and length.
_LAYOUTS = {
    (2, 8): _Layout(_ADS1292R, struct.Struct("<h")),
    (2, 9): _Layout(_ADS1292R, struct.Struct("<h")),
    (2, 20): _Layout(_ADS1292R, struct.Struct("<h"), status_at=19),
    (2, 22): _Layout(_HEALTHYPI_5, struct.Struct("<i")),
    (3, 50): _Layout(_HEALTHYPI_5, struct.Struct("<8i")),
}


def _measure(data: bytes, at: int) -> int | NoFrame:
    if len(data) - at < _HEAD.size:
        return NoFrame.UNFINISHED
    start, length, _ = _HEAD.unpack_from(data, at)
    if start != _START or length > _LONGEST_PAYLOAD:
        return NoFrame.FALSE_START
    body: int = _HEAD.size + length
    tail = data[at + body : at + body + len(_END)]
    for end in (_END, _END[1:]):
        if tail.startswith(end):
            return body + len(end)
    return NoFrame.UNFINISHED if _END.startswith(tail) else NoFrame.FALSE_START


def _parse(frame: bytes) -> list[Reading]:
    _, length, kind = _HEAD.unpack_from(frame)
    layout = _LAYOUTS.get((kind, length))
    if layout is None:
        return []
    payload = frame[_HEAD.size :]
    off = layout.status_at is not None and payload[layout.status_at] & _LEADS_OFF
    counts = layout.ecg.unpack_from(payload)
    return [Reading(layout.board, () if off else (count,)) for count in counts]


class _Decoder:
    """The frames have no counter, so lost frames are estimated from the length of the noise."""

    def __init__(self) -> None:
        self._framer = Framer(_START[0], _measure, in_a_row=2)
        self._begun = False
        self._noise = 0
        self._full_end = False

    def feed(self, data: bytes) -> list[Reading]:
        readings = []
        for frame in self._framer.feed(data):
            self._noise += frame.noise_before
            if self._lacks_a_byte(frame.data):
                self._noise += len(frame.data)
            elif parsed := _parse(frame.data):
                lost = round(self._noise / len(frame.data)) * len(parsed) if self._begun else 0
                readings += [parsed[0]._replace(lost_before=lost), *parsed[1:]]
                self._begun, self._noise = True, 0
        return readings

    def _lacks_a_byte(self, frame: bytes) -> bool:
        """Whether the frame has lost a byte.

        Such a frame looks like a frame with the one-byte ending. What gives it away is that the
        previous frame had the full two-byte ending.
        """
        _, length, _ = _HEAD.unpack_from(frame)
        expected, self._full_end = self._full_end, frame[_HEAD.size + length :] == _END
        return expected and not self._full_end


def _encode(number: int, counts: Sequence[float] | None) -> bytes:
    """Encode as the HealthyPi v3 and v4 do: no other layout can say that the leads are off."""
    count, status = (0, _LEADS_OFF) if counts is None else (int(counts[0]), 0)
    payload = struct.pack("<h17xB", count, status)
    return _HEAD.pack(_START, len(payload), 2) + payload + _END


PROTOCENTRAL = Codec(_Decoder, _encode, _ADS1292R, -(2**15), 2**15 - 1)
