"""The last minutes of one lead, and its beats, kept as the samples arrive."""

from collections import deque

import numpy as np

from appliance.ecg.beats import BeatDetector, heart_rate
from appliance.ecg.leads import standard_name
from appliance.ecg.recording import Lead
from hal.ecg.base import Chunk, Signal

KEPT_SECONDS = 120
_BEATS_IN_RATE = 9
# With no beat for this long there is no rate.
_ASYSTOLE_SECONDS = 5


class LiveLead:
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
        return self.samples / self.signal.rate

    def add(self, chunk: Chunk) -> tuple[list[float], list[float]]:
        """Gives the new beats, and the times at which a gap begins."""
        counts = chunk.counts[:, self._column]
        missing = np.isnan(counts)
        starts = np.flatnonzero(
            missing & ~np.roll(missing, 1) | missing & (np.arange(len(counts)) == 0)
        )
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
        """Those still pending when no more samples will come."""
        return self._detector.finish()

    def heart_rate(self) -> float | None:
        if self.leads_off or not self._beats or self.seconds - self._beats[-1] > _ASYSTOLE_SECONDS:
            return None
        return heart_rate(list(self._beats), list(self._gaps))

    def latest(self, seconds: float) -> Lead:
        """What is older than the trace, or no longer kept, is missing."""
        signal, number = self.signal, max(1, round(seconds * self.signal.rate))
        counts, held = np.full(number, np.nan), min(number, len(self._ring))
        counts[-held:] = self._ring.take(np.arange(self.samples - held, self.samples), mode="wrap")
        return Lead(self.name, counts, signal.rate, signal.microvolts_per_count)

    def outline(self, seconds: float, columns: int) -> list[tuple[int, int] | None]:
        """The lowest and highest microvolts in each column, around the median."""
        step = max(1, round(seconds * self.signal.rate / max(columns, 1)))
        # A column always has the same samples, or the trace would shimmer as it moves.
        spare = self.samples % step
        lead = self.latest((columns * step + spare) / self.signal.rate)
        counts = lead.counts[: columns * step]
        if np.isnan(counts).all():
            return [None] * columns
        bins = ((counts - np.nanmedian(counts)) * self.signal.microvolts_per_count).reshape(
            -1, step
        )
        spans = zip(np.fmin.reduce(bins, axis=1), np.fmax.reduce(bins, axis=1), strict=True)
        return [None if np.isnan(low) else (round(low), round(high)) for low, high in spans]
