"""The waveforms of the built-in heart: an invented adult's, in microvolts in I, II and V1 to V6."""

import numpy as np

from hal.ecg.base import Samples

MEASURED_LEADS = 8
# No wave of a beat is further than this many seconds from the R peak.
REACH = 0.8

# Each wave is a bell curve: the time of its peak in seconds from the R peak, its widths before and
# after the peak, and its height in each lead.
_Wave = tuple[float, float, float, tuple[int, ...]]

_NARROW_QRS: list[_Wave] = [
    # The waves of the septum, the apex, the side wall and the base.
    (-0.025, 0.006, 0.007, (-65, -80, 170, 230, 90, -20, -90, -95)),
    (-0.010, 0.008, 0.007, (20, 60, 200, 470, 560, 330, 60, 0)),
    (0.000, 0.009, 0.009, (720, 1120, -130, 40, 560, 1380, 1480, 1150)),
    (0.023, 0.009, 0.010, (-130, -200, -920, -1400, -950, -560, -270, -120)),
]
_WIDE_QRS: list[_Wave] = [
    # A beat from the right ventricle's outflow tract: slurred, then notched.
    (0.000, 0.021, 0.011, (600, 1600, -1350, -1750, -1300, 1100, 1300, 1250)),
    (0.038, 0.013, 0.017, (330, 620, -600, -800, -620, 200, 480, 500)),
]
_RIGHT_ATRIUM = (45, 95, 60, 60, 50, 45, 40, 35)
_LEFT_ATRIUM = (55, 70, -45, 10, 30, 40, 45, 45)
_T = (210, 290, -50, 460, 480, 420, 330, 240)
_ST = (5, 10, 40, 80, 65, 35, 15, 5)
_T_AFTER_WIDE_QRS = (-170, -520, 430, 620, 430, -180, -400, -400)
_FIBRILLATION = (14, 34, 50, 36, 24, 17, 13, 11)


def beat_shape(seconds: Samples, origin: str, interval: float) -> Samples:
    """Return one beat, with a row for each time in `seconds` and a column for each lead.

    Times are counted from the R peak. `interval` is the mean time between beats.
    """
    peaks, before, after, heights = map(np.array, zip(*_waves(origin, interval), strict=True))
    apart = seconds[:, None] - peaks
    return np.asarray(np.exp(-0.5 * (apart / np.where(apart < 0, before, after)) ** 2) @ heights)


def fibrillation_waves(seconds: Samples) -> Samples:
    """Return the waves of atrial fibrillation: about six a second, and never quite the same."""
    turn = 2 * np.pi * seconds
    angle = 6.3 * turn + 1.4 * np.sin(0.37 * turn) + 0.8 * np.sin(1.13 * turn)
    wave = (np.sin(angle) + 0.3 * np.sin(2 * angle)) * (1 + 0.35 * np.sin(0.71 * turn))
    return np.outer(wave, _FIBRILLATION)


def _waves(origin: str, interval: float) -> list[_Wave]:
    # QT follows the rate by a rule between Bazett's and Fridericia's, with a corrected QT of about
    # 400 ms.
    pace = min(interval, 1.8) ** 0.42
    t_peak = 0.325 * pace - 0.04
    if origin == "ventricle":
        return [*_WIDE_QRS, (t_peak + 0.03, 0.07 * pace, 0.045 * pace, _T_AFTER_WIDE_QRS)]
    waves = [
        *_NARROW_QRS,
        (0.45 * t_peak, 0.045 * pace, 0.06 * pace, _ST),
        (t_peak, 0.055 * pace, 0.036 * pace, _T),
    ]
    if origin == "sinus":
        p_peak = -0.06 - 0.1 * min(pace, 1.1)
        waves.append((p_peak - 0.015, 0.016, 0.016, _RIGHT_ATRIUM))
        waves.append((p_peak + 0.015, 0.016, 0.016, _LEFT_ATRIUM))
    return waves
