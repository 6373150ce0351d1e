"""Finds the QRS complexes in a few seconds of one lead, by comparing them with one another."""

from statistics import median, median_low

import numpy as np
from numpy.typing import NDArray

from appliance.ecg.filters import QrsFilters
from hal.ecg.base import Samples

_FEWEST_SECONDS = 0.75
_REFRACTORY_SECONDS = 0.18
# Nearly every stretch of signal of this length has a beat.
_STRETCH_SECONDS = 1.8
_SHARE_OF_USUAL = 0.25
# Compared with a QRS complex, a P or T wave is faint in the envelope. A tall T wave is less faint,
# but it is blunt: little of its own height gets into the envelope.
_FAINT_SHARE, _BLUNT_SHARE, _BLUNT = 0.22, 0.8, 0.095
_EARLIEST_P_SECONDS, _LATEST_T_SECONDS, _HALF_T_SECONDS = 0.35, 0.65, 0.1
# A blunt wave that comes later than this after a complex is more likely a ventricular beat.
_LATEST_TALL_T_SECONDS = 0.42
# A peak's contrast is its height divided by that of the quiet parts of the signal around it.
_LEAST_CONTRAST, _CONTRAST_OF_A_RHYTHM, _CONTRAST_ON_ITS_OWN = 2, 5, 12
_LIKENESS_OF_A_RHYTHM = 0.95
_HALF_SHAPE_SECONDS = 0.2
_HALF_QRS_SECONDS = 0.07


class ComplexFinder:
    """Finds QRS complexes in signals that have one given sampling rate."""

    def __init__(self, rate: float) -> None:
        self._rate, self._filters = rate, QrsFilters(rate)

    def r_peaks(self, samples: Samples, least_height: float) -> list[int]:
        """Return the index of each R peak, ignoring envelope peaks below `least_height`."""
        clean = self._filters.without_hum(samples)
        known = ~np.isnan(clean)
        if known.sum() < _FEWEST_SECONDS * self._rate:
            return []
        band = self._filters.band(clean)
        envelope = np.where(known, self._filters.envelope(band), 0)
        threshold = max(_SHARE_OF_USUAL * self._usual_height(envelope[known]), least_height)
        candidates = self._peaks(envelope, threshold)
        peaks = [peak for peak in candidates if not self._is_p_or_t(peak, envelope, clean)]
        if not peaks:
            return []

        contrasts = [self._contrast(peak, envelope, known) for peak in peaks]
        usual, needed = median(contrasts), float(_CONTRAST_ON_ITS_OWN)
        # Fast beats leave no quiet part between them, but unlike noise they repeat their shape.
        if usual > _CONTRAST_OF_A_RHYTHM or self._shapes_repeat(peaks, band):
            needed = min(needed, max(_LEAST_CONTRAST, _SHARE_OF_USUAL * usual))
        return [
            self._tip(peak, clean)
            for peak, contrast in zip(peaks, contrasts, strict=True)
            if contrast > needed
        ]

    def _usual_height(self, envelope: Samples) -> float:
        """Return a complex's typical height in the envelope: the median of the stretches' maxima.

        Neither an artefact in one stretch nor a pause in another moves the median.
        """
        stretches = max(1, int(len(envelope) / self._rate / _STRETCH_SECONDS))
        return median_low(float(part.max()) for part in np.array_split(envelope, stretches))

    def _peaks(self, envelope: Samples, threshold: float) -> list[int]:
        rising = np.diff(envelope, prepend=0, append=0) > 0
        tops = np.where(rising[:-1] & ~rising[1:], envelope, 0)
        return [
            peak
            for peak in np.flatnonzero(tops > threshold).tolist()
            if tops[peak] == tops[self._around(peak, _REFRACTORY_SECONDS)].max()
        ]

    def _is_p_or_t(self, peak: int, envelope: Samples, clean: Samples) -> bool:
        def strongest(before: float, after: float) -> float:
            start = max(0, peak - round(before * self._rate))
            return float(envelope[start : peak + round(after * self._rate) + 1].max())

        wave = clean[self._around(peak, _HALF_T_SECONDS)]
        blunt = envelope[peak] < _BLUNT * (np.fmax.reduce(wave) - np.fmin.reduce(wave))
        return bool(
            envelope[peak] < _FAINT_SHARE * strongest(_LATEST_T_SECONDS, _EARLIEST_P_SECONDS)
            or (blunt and envelope[peak] < _BLUNT_SHARE * strongest(_LATEST_TALL_T_SECONDS, 0))
        )

    def _contrast(self, peak: int, envelope: Samples, known: NDArray[np.bool_]) -> float:
        near = self._around(peak, 1)
        ranked = np.sort(envelope[near][known[near]])
        return float(envelope[peak] / max(ranked[len(ranked) // 4], 1e-6 * envelope[peak]))

    def _shapes_repeat(self, peaks: list[int], band: Samples) -> bool:
        """Whether the signal has nearly the same shape around most of the peaks."""
        if len(peaks) < 4:
            return False
        half, shift = round(_HALF_SHAPE_SECONDS * self._rate), max(1, round(0.012 * self._rate))
        padded = np.pad(band, half + shift)
        # Compare each shape at a few shifts, since the envelope places a peak only roughly.
        starts = np.add.outer(peaks, np.arange(2 * shift + 1))
        shapes = padded[np.add.outer(starts, np.arange(2 * half + 1))]
        shapes /= np.linalg.norm(shapes, axis=2, keepdims=True)
        likeness = np.einsum("asn,bn->abs", shapes, shapes[:, shift]).max(axis=2)
        np.fill_diagonal(likeness, 0)
        return bool(np.median(likeness.max(axis=1)) > _LIKENESS_OF_A_RHYTHM)

    def _tip(self, peak: int, clean: Samples) -> int:
        """Return the index at which the complex is furthest from the baseline, up or down."""
        around = clean[self._around(peak, _REFRACTORY_SECONDS)]
        baseline = np.median(around[~np.isnan(around)])
        qrs = self._around(peak, _HALF_QRS_SECONDS)
        return int(qrs.start + np.fmax(np.abs(clean[qrs] - baseline), -1).argmax())

    def _around(self, index: int, seconds: float) -> slice:
        reach = round(seconds * self._rate)
        return slice(max(0, index - reach), index + reach + 1)
