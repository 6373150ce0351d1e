"""Measures the sampling rate of an Arduino sketch that has no sampling clock."""

from collections import deque
from statistics import linear_regression

from hal.ecg.settings import HIGHEST_RATE, LOWEST_RATE
from hal.ecg.wire import Reading, instants_in

# Seconds to ignore at first, and then to measure for. The first readings may have waited in a
# buffer, so they say nothing about the rate.
_SETTLE, _MEASURE = 0.3, 3.0
_LEADS_OFF_LEEWAY = 0.25
_MOST_HELD = 40_000


class RateMeter:
    """Measures the rate from the readings' arrival times. Once known, `rate` never changes."""

    def __init__(self) -> None:
        self.rate: float | None = None
        self._held: deque[Reading] = deque(maxlen=_MOST_HELD)
        self._first_at: float | None = None
        self._last_at = 0.0
        # Running totals of seconds and samples.
        self._totals = [(0.0, 0)]
        self._off_since: float | None = None
        self._off_passed = 0

    def take(self, readings: list[Reading], now: float) -> list[Reading]:
        """Take the readings that arrived at `now`, and return the readings to pass on.

        Readings are held back until the rate is known.
        """
        if self.rate:
            passed = self._thin_leads_off(readings, now, self.rate)
        else:
            self._held.extend(readings)
            self._measure(readings, now)
            passed = self._release() if self.rate else []
        self._last_at = now
        return passed

    def _release(self) -> list[Reading]:
        held = list(self._held)
        self._held.clear()
        return held

    def _measure(self, readings: list[Reading], now: float) -> None:
        if self._first_at is None:
            self._first_at = now
        if self._last_at < self._first_at + _SETTLE or any(r.leads_off for r in readings):
            return
        seconds, samples = self._totals[-1]
        self._totals.append((seconds + now - self._last_at, samples + instants_in(readings)))
        if self._totals[-1][0] >= _MEASURE:
            # Fitting a line through all the totals evens out the bursts in which USB delivers.
            slope = linear_regression(*zip(*self._totals, strict=True)).slope
            self._totals = [(0.0, 0)]
            if LOWEST_RATE <= slope <= HIGHEST_RATE:
                self.rate = round(slope, 1)

    def _thin_leads_off(self, readings: list[Reading], now: float, rate: float) -> list[Reading]:
        """Drop the leads-off readings that come faster than the sampling rate.

        Where the baud rate sets the pace, the short leads-off line comes faster than samples do.
        """
        if not all(reading.leads_off for reading in readings):
            self._off_since = None
            return readings
        if self._off_since is None:
            self._off_since, self._off_passed = self._last_at, 0
        allowed = round((now - self._off_since + _LEADS_OFF_LEEWAY) * rate) - self._off_passed
        passed = readings[:allowed]
        self._off_passed += len(passed)
        return passed
