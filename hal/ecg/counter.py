"""Counts lost frames in the formats whose frames carry an 8-bit counter."""

from collections.abc import Callable

from hal.ecg.framing import Framer
from hal.ecg.wire import Reading

COUNTER_WRAP = 256


class CountingDecoder:
    """A `Decoder` that takes a jump in the frame counter for lost frames.

    The frames have no checksum, so a jump may be only a garbled counter. A frame whose counter
    jumps is therefore held back until the next frame shows which it was.
    """

    def __init__(self, framer: Framer, parse: Callable[[bytes], tuple[int, Reading]]) -> None:
        self._framer = framer
        self._parse = parse
        self._last: int | None = None
        self._jumped: tuple[int, Reading] | None = None

    def feed(self, data: bytes) -> list[Reading]:
        readings = []
        for frame in self._framer.feed(data):
            counter, reading = self._parse(frame.data)
            if self._jumped:
                readings.append(self._resolve_jump(*self._jumped, following=counter))
                self._jumped = None
            if self._steps_to(counter) == 1:
                self._last = counter
                readings.append(reading)
            else:
                self._jumped = counter, reading
        return readings

    def _resolve_jump(self, counter: int, reading: Reading, following: int) -> Reading:
        if self._steps_to(following) == 2:
            counter = following - 1
        # Some Arduino sketches repeat a counter value, which does not mean 255 lost frames.
        lost = max(self._steps_to(counter) - 1, 0)
        self._last = counter
        return reading._replace(lost_before=lost)

    def _steps_to(self, counter: int) -> int:
        return 1 if self._last is None else (counter - self._last) % COUNTER_WRAP
