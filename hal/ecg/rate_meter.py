"""Finds the rate of a sketch that has no clock."""

from collections import deque
from statistics import linear_regression

from hal.ecg.settings import HIGHEST_RATE, LOWEST_RATE
from hal.ecg.wire import Reading, instants_in

# In seconds. What comes first may have waited in a buffer, and says nothing of the rate.
_SETTLE, _MEASURE = 0.3, 3.0
_LEADS_OFF_LEEWAY = 0.25
_MOST_HELD = 40_000


class RateMeter:
    """Holds readings back until the rate is known, which then stays as it is."""

    def __init__(self) -> None:
        self.rate: float | None = None
        self._held: deque[Reading] = deque(maxlen=_MOST_HELD)
        self._first_at: float | None = None
        self._last_at = 0.0
        # Running totals of seconds and samples.
        self._marks = [(0.0, 0)]
        self._off_since: float | None = None
        self._off_given = 0

    def take(self, readings: list[Reading], now: float) -> list[Reading]:
        if self.rate:
            given = self._thin_leads_off(readings, now, self.rate)
        else:
            self._held.extend(readings)
            self._measure(readings, now)
            given = self._release() if self.rate else []
        self._last_at = now
        return given

    def _release(self) -> list[Reading]:
        held = list(self._held)
        self._held.clear()
        return held

    def _measure(self, readings: list[Reading], now: float) -> None:
        if self._first_at is None:
            self._first_at = now
        if self._last_at < self._first_at + _SETTLE or any(r.leads_off for r in readings):
            return
        seconds, samples = self._marks[-1]
        self._marks.append((seconds + now - self._last_at, samples + instants_in(readings)))
        if self._marks[-1][0] >= _MEASURE:
            # A line through all of them evens out the bursts in which USB delivers.
            slope = linear_regression(*zip(*self._marks, strict=True)).slope
            self._marks = [(0.0, 0)]
            if LOWEST_RATE <= slope <= HIGHEST_RATE:
                self.rate = round(slope, 1)

    def _thin_leads_off(self, readings: list[Reading], now: float, rate: float) -> list[Reading]:
        """Where the baud sets the pace, the short line for leads off comes faster than samples."""
        if not all(reading.leads_off for reading in readings):
            self._off_since = None
            return readings
        if self._off_since is None:
            self._off_since, self._off_given = self._last_at, 0
        room = round((now - self._off_since + _LEADS_OFF_LEEWAY) * rate) - self._off_given
        given = readings[:room]
        self._off_given += len(given)
        return given
