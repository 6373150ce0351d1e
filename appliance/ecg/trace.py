"""Keeps the last minutes of one lead, and its beats, as the samples arrive."""

from collections import deque

import numpy as np

from appliance.ecg.beats import BeatDetector, heart_rate
from appliance.ecg.leads import standard_name
from appliance.ecg.recording import Lead
from hal.ecg.base import Chunk, Signal

KEPT_SECONDS = 120
_BEATS_IN_RATE = 9
# After this many seconds without a beat, no heart rate is given.
_ASYSTOLE_SECONDS = 5


class LiveLead:
    """The live trace of a signal's lead II, or of its first lead if it has no lead II."""

    def __init__(self, signal: Signal) -> None:
        names = [standard_name(name) for name in signal.leads]
        self.signal, self._column = signal, names.index("II") if "II" in names else 0
        self.name = names[self._column]
        self.samples = self.lost_frames = 0
        self.leads_off = False
        self._ring = np.full(round(KEPT_SECONDS * signal.rate), np.nan)
        self._detector = BeatDetector(signal.rate)
        self._beats: deque[float] = deque(maxlen=_BEATS_IN_RATE)
        self._gaps: deque[float] = deque(maxlen=256)

    @property
    def seconds(self) -> float:
        """The duration of all the samples added so far, including those no longer kept."""
        return self.samples / self.signal.rate

    def add(self, chunk: Chunk) -> tuple[list[float], list[float]]:
        """Add a chunk, and return the times of the new beats and the times at which gaps begin."""
        counts = chunk.counts[:, self._column]
        starts = np.flatnonzero(np.diff(np.isnan(counts).astype(np.int8), prepend=0) > 0)
        gaps = ((self.samples + starts) / self.signal.rate).tolist()
        self._ring.put(np.arange(self.samples, self.samples + len(counts)), counts, mode="wrap")
        self.samples += len(counts)
        self.lost_frames += chunk.lost_frames
        self.leads_off = chunk.leads_off
        beats = self._detector.feed(counts)
        self._beats.extend(beats)
        self._gaps.extend(gaps)
        return beats, gaps

    def last_beats(self) -> list[float]:
        """Return the beats that are still unreported, once no more samples will come."""
        return self._detector.finish()

    def heart_rate(self) -> float | None:
        """Return the rate of the latest beats, or None with the leads off or no recent beat."""
        if self.leads_off or not self._beats or self.seconds - self._beats[-1] > _ASYSTOLE_SECONDS:
            return None
        return heart_rate(list(self._beats), list(self._gaps))

    def latest(self, seconds: float) -> Lead:
        """Return the last `seconds`. Samples from before the trace, or no longer kept, are NaN."""
        signal, number = self.signal, max(1, round(seconds * self.signal.rate))
        counts, held = np.full(number, np.nan), min(number, len(self._ring))
        counts[-held:] = self._ring.take(np.arange(self.samples - held, self.samples), mode="wrap")
        return Lead(self.name, counts, signal.rate, signal.microvolts_per_count)

    def outline(self, seconds: float, columns: int) -> list[tuple[int, int] | None]:
        """Divide the last `seconds` into columns for drawing, and return each column's extremes.

        These are the lowest and highest microvolts from the median, or None for an empty column.
        """
        step = max(1, round(seconds * self.signal.rate / max(columns, 1)))
        # A column must keep the same samples as it scrolls, or the trace would shimmer.
        spare = self.samples % step
        lead = self.latest((columns * step + spare) / self.signal.rate)
        counts = lead.counts[: columns * step]
        if np.isnan(counts).all():
            return [None] * columns
        microvolts = (counts - np.nanmedian(counts)) * self.signal.microvolts_per_count
        bins = microvolts.reshape(-1, step)
        spans = zip(np.fmin.reduce(bins, axis=1), np.fmax.reduce(bins, axis=1), strict=True)
        return [None if np.isnan(low) else (round(low), round(high)) for low, high in spans]
