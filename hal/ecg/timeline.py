"""Turns readings into chunks that have a row for every instant, including the lost instants."""

from itertools import groupby

import numpy as np

from hal.ecg.base import Chunk, Signal
from hal.ecg.rate_meter import RateMeter
from hal.ecg.settings import PortSettings, channels_of, leads_of
from hal.ecg.wire import Board, Reading, instants_in

# A silence of this many seconds is a break in the stream: an 8-bit counter at 250 Hz cannot measure
# a longer silence.
_SILENCE = 1.0
# A gap is filled with at most this many seconds of missing samples.
_LONGEST_GAP = 60
# The arrival time of bytes is known only to within this many seconds.
_CLOCK_ERROR = 0.25


class Timeline:
    """Keeps the samples of a port evenly spaced in time, across lost frames and reconnections.

    Time is kept by counting samples. The clock is used only to measure a break in the stream.
    """

    def __init__(self, settings: PortSettings) -> None:
        self._settings = settings
        self._meter = RateMeter()
        self._last_at: float | None = None
        self._broken = False
        self._width = 1

    def interrupt(self) -> None:
        """Note a break in the stream. An unfinished measurement of the rate starts again."""
        self._broken = True
        if self._meter.rate is None:
            self._meter = RateMeter()

    def add(self, readings: list[Reading], now: float) -> list[Chunk]:
        """Return the chunks for the readings that arrived at `now`.

        Call this even with no readings: a silence counts as a break only if a call sees it.
        """
        if not readings:
            if self._last_at is not None and now - self._last_at >= _SILENCE:
                self.interrupt()
            return []
        if self._rate(readings[0].board) is None or self._meter.rate:
            readings = self._meter.take(readings, now)
        if readings and self._broken and self._last_at is not None:
            readings = self._bridge(readings, now - self._last_at)
        self._last_at, self._broken = now, False
        return [self._chunk(list(run), *shape) for shape, run in groupby(readings, self._shape)]

    def _rate(self, board: Board) -> float | None:
        return self._settings.rate or board.rate or self._meter.rate

    def _signal(self, board: Board, channels: tuple[int, ...]) -> Signal:
        rate, scale = self._rate(board), self._settings.scale
        assert rate, "readings are held back until the rate is known"
        return Signal(
            leads_of(self._settings, channels),
            float(rate),
            scale or board.microvolts_per_count,
            nominal=board.nominal and scale is None,
        )

    def _bridge(self, readings: list[Reading], seconds: float) -> list[Reading]:
        """Correct the first reading's count of lost instants to fit a break of `seconds`."""
        first = readings[0]
        rate = self._signal(*self._shape(first)).rate
        unexplained = round(seconds * rate) - instants_in(readings)
        if abs(unexplained) <= _CLOCK_ERROR * rate:
            return readings
        return [first._replace(lost_before=max(first.lost_before + unexplained, 0)), *readings[1:]]

    def _shape(self, reading: Reading) -> tuple[Board, tuple[int, ...]]:
        if not reading.leads_off:
            self._width = len(reading.values)
        return reading.board, channels_of(self._settings, self._width)

    def _chunk(self, readings: list[Reading], board: Board, channels: tuple[int, ...]) -> Chunk:
        signal = self._signal(board, channels)
        longest = round(_LONGEST_GAP * signal.rate)
        gaps = np.array([min(reading.lost_before, longest) for reading in readings])
        missing = [np.nan] * len(channels)
        sent = np.array(
            [
                missing if reading.leads_off else [reading.values[c - 1] for c in channels]
                for reading in readings
            ]
        )
        zero = board.zero if self._settings.zero is None else self._settings.zero
        rows = np.cumsum(gaps + 1) - 1
        counts = np.full((rows[-1] + 1, len(channels)), np.nan)
        counts[rows] = zero - sent if self._settings.invert else sent - zero
        return Chunk(signal, counts, int(gaps.sum()), readings[-1].leads_off)
