"""Detects beats and measures the heart rate, in a live signal or a finished lead."""

import math
from collections.abc import Sequence

import numpy as np

from appliance.ecg.complexes import ComplexFinder
from appliance.ecg.recording import Lead
from hal.ecg.base import Samples

# A faster signal is averaged down to between this rate and twice this rate.
_WORKING_RATE = 250
# Once a second, a window of the latest few seconds is searched. The beats of the window's last
# second are left for the next search.
_FIRST_WINDOW_SECONDS, _WINDOW_SECONDS = 3, 6
# Two searches may place one beat a little differently.
_SAME_BEAT_SECONDS = 0.15


class BeatDetector:
    """Finds the R peaks of one lead as its samples arrive.

    Each peak is reported 1 to 2 seconds after it, but none until 3 seconds have been fed.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._averaged = max(1, int(rate / _WORKING_RATE))
        self._finder = ComplexFinder(rate / self._averaged)
        self._second = self._averaged * math.ceil(rate / self._averaged)
        self._held: Samples = np.empty(0)
        # Positions are counted in samples, from the first sample ever fed.
        self._held_from = 0
        self._next_search = _FIRST_WINDOW_SECONDS * self._second
        self._settled = -math.inf
        self._last_beat = -math.inf

    def feed(self, samples: Samples) -> list[float]:
        """Add samples, and return the R peaks newly found, in seconds from the first sample.

        The samples may have any unit and any offset.
        """
        held = np.concatenate([self._held, np.where(np.isfinite(samples), samples, np.nan)])
        beats = []
        while self._held_from + len(held) >= self._next_search:
            window = held[: self._next_search - self._held_from]
            beats += self._search(window, until=self._next_search - self._second)
            self._next_search += self._second
            start = max(0, self._next_search - _WINDOW_SECONDS * self._second)
            held, self._held_from = held[start - self._held_from :], start
        self._held = held.copy()
        return beats

    def finish(self) -> list[float]:
        """Return the R peaks that are still unreported when the signal ends."""
        return self._search(self._held, until=self._held_from + len(self._held))

    def _search(self, window: Samples, until: int) -> list[float]:
        whole = len(window) - len(window) % self._averaged
        if not whole:
            return []
        beats = []
        averages = _averages(window[:whole].reshape(-1, self._averaged))
        for peak in self._finder.r_peaks(averages, _least_height(window, self._rate)):
            seconds = (self._held_from + (peak + 0.5) * self._averaged - 0.5) / self._rate
            earliest = max(self._settled - _SAME_BEAT_SECONDS, self._last_beat + _SAME_BEAT_SECONDS)
            if earliest < seconds < until / self._rate:
                beats.append(seconds)
                self._last_beat = seconds
        self._settled = until / self._rate
        return beats


def _averages(rows: Samples) -> Samples:
    known = (~np.isnan(rows)).sum(axis=1)
    return np.asarray(np.nansum(rows, axis=1) / np.where(known, known, np.nan))


def _least_height(samples: Samples, rate: float) -> float:
    """Return the least height that a complex must have in the envelope.

    Anything lower may be the last bit flickering, or what the filters leave of hum or drift.
    """
    steps, drifts = (_changes(samples, apart) for apart in (1, max(round(rate / 10), 1)))
    if not len(steps) or not len(drifts):
        return math.inf
    return float(max(0.7 * steps.min(), 0.05 * steps.mean(), 0.08 * np.median(drifts)))


def _changes(samples: Samples, apart: int) -> Samples:
    changes = np.abs(samples[apart:] - samples[:-apart])
    return np.asarray(changes[changes > 0])


def find_beats(lead: Lead) -> list[float]:
    """Return the times of the lead's R peaks, in seconds."""
    detector = BeatDetector(lead.rate)
    return detector.feed(lead.counts) + detector.finish()


def find_gaps(lead: Lead) -> list[float]:
    """Return the time, in seconds, at which each run of missing samples begins."""
    begins = np.diff(np.isnan(lead.counts).astype(np.int8), prepend=0) > 0
    return [index / lead.rate for index in np.flatnonzero(begins).tolist()]


def heart_rate(beats: Sequence[float], gaps: Sequence[float] = ()) -> float | None:
    """Return the mean rate in beats a minute, or None if there is no interval to measure.

    An interval with a gap in it is left out, since a gap may hide a beat.
    """
    gaps_before = np.searchsorted(np.sort(gaps), beats)
    intervals = np.diff(beats)[np.diff(gaps_before) == 0]
    return float(60 / intervals.mean()) if len(intervals) else None


def mean_rate(lead: Lead) -> float | None:
    """Return the lead's mean heart rate in beats a minute, or None if it cannot be measured."""
    return heart_rate(find_beats(lead), find_gaps(lead))
