"""Times the simulated heartbeat so that it follows the beats of an ECG lead."""

from itertools import pairwise

import numpy as np

from appliance.imaging.ultrasound.beat import BEATS_PER_MINUTE, phase_at

# The length of the beat that the phases were designed for.
_NATURAL_SECONDS = 60 / BEATS_PER_MINUTE
# The phases at which the ventricles begin to fill, are mostly full, and are topped up by the atria.
_FILLING, _FILLED, _TOPPING_UP = 0.42, 0.66, 0.82
_LARGEST_SHARE_OF_SYSTOLE = 0.6
_LONGEST_BEAT_SECONDS = 3.5


class BeatTiming:
    """Gives the phase of the heartbeat at each moment of a loop."""

    def __init__(self, beats: list[float], gaps: list[float], seconds: float) -> None:
        """Take the times of the R peaks and of missing samples, and the loop's length."""
        self._beats = _with_assumed_beats(beats, gaps, seconds) if beats else []

    def phase_at(self, seconds: float) -> float:
        """Return the phase at this time in the loop. With no R peaks, the heartbeat is regular."""
        if not self._beats:
            return phase_at(seconds)
        following = int(np.searchsorted(self._beats[:-1], seconds, "right"))
        start, end = self._beats[following - 1 : following + 1]
        return _phase(seconds - start, end - start)


def _with_assumed_beats(beats: list[float], gaps: list[float], seconds: float) -> list[float]:
    """Add a beat beyond each end of the loop, and regular beats wherever the lead shows none."""
    usual = float(np.median(np.diff(beats))) if len(beats) > 1 else _NATURAL_SECONDS
    ends = [min(beats[0] - usual, 0), *beats, max(beats[-1] + usual, seconds)]
    filled = ends[:1]
    for start, end in pairwise(ends):
        length = end - start
        hidden = length > 1.5 * usual and any(start <= gap < end for gap in gaps)
        unseen = hidden or length > _LONGEST_BEAT_SECONDS
        count = max(1, round(length / _NATURAL_SECONDS)) if unseen else 1
        filled += np.linspace(start, end, count + 1)[1:].tolist()
    return filled


def _phase(since: float, length: float) -> float:
    """Return the phase at `since` seconds into a beat that lasts `length` seconds.

    A long beat rests for longer. A short beat shortens its filling before it shortens its systole.
    """
    if length > _NATURAL_SECONDS:
        topping_up = length - (1 - _TOPPING_UP) * _NATURAL_SECONDS
        times = [0, _FILLED * _NATURAL_SECONDS, topping_up, length]
        return float(np.interp(since, times, (0, _FILLED, _TOPPING_UP, 1)))
    systole = min(_FILLING * _NATURAL_SECONDS, _LARGEST_SHARE_OF_SYSTOLE * length)
    return float(np.interp(since, (0, systole, length), (0, _FILLING, 1)))
