"""Decodes and encodes the text format: lines of numbers, as Arduino sketches print them."""

import re
from collections.abc import Sequence

from hal.ecg.wire import Board, Codec, Reading

LINE_END = b"\r\n"
_LEADS_OFF = b"!"
_LONGEST_LINE = 512
_SEPARATOR = re.compile(rb"\s*,\s*|\s+")
# The digits are limited so that the number is always finite.
_NUMBER = re.compile(rb"[+-]?(\d{1,20}(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?")
_LINES_TO_CHANGE_WIDTH = 3
# The scale is that of an AD8232 on a 3.3 V board.
_AD8232 = Board(rate=None, microvolts_per_count=2.93, zero=512)


def _numbers(line: bytes) -> tuple[float, ...]:
    columns = _SEPARATOR.split(line.removesuffix(b",").rstrip())
    return tuple(map(float, columns)) if all(map(_NUMBER.fullmatch, columns)) else ()


class _Decoder:
    def __init__(self) -> None:
        self._rest = b""
        self._seen_line_end = False
        self._width = 0
        # Consecutive lines that agree on a new number of columns. They count as garbled unless
        # enough of them come.
        self._pending: list[tuple[float, ...]] = []
        self._begun = False
        self._lost = 0

    def feed(self, data: bytes) -> list[Reading]:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest[: _LONGEST_LINE + 1]
        if lines and not self._seen_line_end:
            # The port may have opened in the middle of a number.
            self._seen_line_end = True
            del lines[0]
        readings = []
        for line in lines:
            for values in self._parse_line(line):
                readings.append(Reading(_AD8232, values, self._lost if self._begun else 0))
                self._begun, self._lost = True, 0
        return readings

    def _parse_line(self, line: bytes) -> list[tuple[float, ...]]:
        text = line.strip() if len(line) <= _LONGEST_LINE else b"too long"
        if not text:
            return []
        values = _numbers(text)
        if self._pending and len(values) != len(self._pending[0]):
            self._lost += len(self._pending)
            self._pending = []
        if text == _LEADS_OFF:
            return [()]
        if not values:
            self._lost += 1
            return []
        self._pending.append(values)
        if self._width not in (0, len(values)) and len(self._pending) < _LINES_TO_CHANGE_WIDTH:
            return []
        accepted, self._pending, self._width = self._pending, [], len(values)
        return accepted


def _encode(number: int, counts: Sequence[float] | None) -> bytes:
    if counts is None:
        return _LEADS_OFF + LINE_END
    return b",".join(b"%.15g" % round(count, 6) for count in counts) + LINE_END


TEXT = Codec(_Decoder, _encode, _AD8232, -(2**31), 2**31 - 1)
