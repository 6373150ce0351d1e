"""Filters that bring out the QRS complexes. None of them shifts a signal in time."""

import numpy as np

from hal.ecg.base import Samples

# This band lies above most of a T wave, and below mains hum.
_QRS_BAND_HZ = (9, 26)
_BAND_SECONDS = 0.25
_ENVELOPE_SECONDS = 0.1
_LONGEST_BRIDGE_SECONDS = 0.02


class QrsFilters:
    """The filters for one sampling rate. Apply `without_hum`, then `band`, then `envelope`."""

    def __init__(self, rate: float) -> None:
        self._longest_bridge = int(_LONGEST_BRIDGE_SECONDS * rate)
        self._notches = np.convolve(_notch(50, rate), _notch(60, rate))
        low = _low_pass(min(_QRS_BAND_HZ[0], rate / 4), rate)
        high = _low_pass(min(_QRS_BAND_HZ[1], rate / 2), rate)
        self._band = high - low
        self._smoothing = _hann_window(_ENVELOPE_SECONDS * rate)

    def without_hum(self, samples: Samples) -> Samples:
        """Return the samples without 50 Hz and 60 Hz hum, starting from 0 and with NaN in gaps.

        The signal resumes after a gap at the level that it had before, so the gap makes no step.
        """
        padded = np.pad(self._bridged(samples), len(self._notches) // 2, constant_values=np.nan)
        clean = np.convolve(padded, self._notches, "valid")
        slopes = np.diff(clean, prepend=np.nan)
        return np.where(np.isnan(slopes), np.nan, np.nancumsum(slopes))

    def band(self, quiet: Samples) -> Samples:
        """Return the QRS band of a signal without hum. Gaps are filled by interpolation first."""
        known = np.flatnonzero(~np.isnan(quiet))
        return _filtered(np.interp(np.arange(len(quiet)), known, quiet[known]), self._band)

    def envelope(self, band: Samples) -> Samples:
        """Return the moving RMS of the QRS band."""
        return np.asarray(np.sqrt(_filtered(band**2, self._smoothing)))

    def _bridged(self, samples: Samples) -> Samples:
        """Fill short gaps by interpolation, so that a lost frame does not hide nearby beats."""
        known, missing = np.flatnonzero(~np.isnan(samples)), np.flatnonzero(np.isnan(samples))
        gap_sizes = np.diff(known, prepend=-np.inf, append=np.inf) - 1
        short = missing[gap_sizes[np.searchsorted(known, missing)] <= self._longest_bridge]
        bridged = samples.copy()
        if len(short):
            bridged[short] = np.interp(short, known, samples[known])
        return bridged


def _notch(hertz: float, rate: float) -> Samples:
    """Return a notch filter that is short enough to work close to a gap.

    It has three taps, about a third of a cycle apart.
    """
    if rate < 1.5 * hertz:
        return np.ones(1)
    apart = max(1, round(rate / hertz / 3))
    taps = np.zeros(2 * apart + 1)
    taps[::apart] = 1, -2 * np.cos(2 * np.pi * hertz * apart / rate), 1
    return np.asarray(taps / taps.sum())


def _low_pass(hertz: float, rate: float) -> Samples:
    window = _hann_window(_BAND_SECONDS * rate)
    taps = window * np.sinc(2 * hertz / rate * (np.arange(len(window)) - len(window) // 2))
    return np.asarray(taps / taps.sum())


def _hann_window(samples: float) -> Samples:
    taps = np.hanning(2 * round(samples / 2) + 3)[1:-1]
    return np.asarray(taps / taps.sum())


def _filtered(samples: Samples, taps: Samples) -> Samples:
    return np.convolve(np.pad(samples, len(taps) // 2, "edge"), taps, "valid")
