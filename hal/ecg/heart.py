"""The built-in heart, which makes a synthetic twelve-lead ECG of any length."""

from collections.abc import Iterator
from itertools import count, takewhile

import numpy as np

from hal.ecg.base import TWELVE_LEADS, Samples, Signal
from hal.ecg.heart_rhythms import BREATH_SECONDS, RHYTHMS, Heartbeat
from hal.ecg.heart_waves import MEASURED_LEADS, REACH, beat_shape, fibrillation_waves

# The weights of I and II in III, aVR, aVL and aVF, after Einthoven and Goldberger.
_OTHER_LIMB_LEADS = np.array([[-1, -0.5, 1, -0.5], [1, -0.5, -0.5, 1]])
# Half the range of 16 bits, so that the difference of two leads fits in 16 bits too.
_LARGEST_COUNT = 16383
_BLOCK_SECONDS = 2


class Heart:
    """A generator of twelve leads, in counts of 1 microvolt, at `rate` samples a second."""

    def __init__(
        self,
        beats_per_minute: float = 72,
        rhythm: str = "sinus",
        noise_microvolts: float = 10,
        seed: int | None = None,
        rate: float = 500,
    ) -> None:
        """Raise ValueError for an unknown rhythm or a number that is out of range.

        `noise_microvolts` is the RMS of the noise in each of I, II and the chest leads.
        """
        if rhythm not in RHYTHMS:
            raise ValueError(f"The rhythm must be one of {', '.join(RHYTHMS)}.")
        if not 20 <= beats_per_minute <= 250:
            raise ValueError("The heart must beat 20 to 250 times a minute.")
        if not 100 <= rate <= 2000:
            raise ValueError("The heart must be sampled 100 to 2000 times a second.")
        if not 0 <= noise_microvolts < np.inf:
            raise ValueError("The noise must be 0 microvolts or more.")
        self.signal = Signal(TWELVE_LEADS, rate, microvolts_per_count=1)
        self._interval, self._rhythm = 60 / beats_per_minute, rhythm
        self._noise_microvolts = noise_microvolts
        self._rhythm_seed, self._noise_seed = np.random.SeedSequence(seed).spawn(2)
        self._blocks = self._all_blocks()
        self._left_over: Samples = np.empty((0, len(TWELVE_LEADS)))

    def take(self, samples: int) -> Samples:
        """Return the next `samples` rows, with a column for each lead."""
        blocks, held = [self._left_over], len(self._left_over)
        while held < samples:
            blocks.append(next(self._blocks))
            held += len(blocks[-1])
        counts = np.concatenate(blocks)
        self._left_over = counts[samples:].copy()
        return counts[:samples]

    def beats_before(self, seconds: float) -> list[Heartbeat]:
        """Return the true beats in the signal's first `seconds`, however much has been taken."""
        return list(takewhile(lambda beat: beat.seconds < seconds, self._all_beats()))

    def _all_beats(self) -> Iterator[Heartbeat]:
        return RHYTHMS[self._rhythm](self._interval, np.random.default_rng(self._rhythm_seed))

    def _all_blocks(self) -> Iterator[Samples]:
        """Yield blocks of a fixed size, so that the signal does not depend on how it is taken."""
        random, beats = np.random.default_rng(self._noise_seed), self._all_beats()
        size, near = round(_BLOCK_SECONDS * self.signal.rate), [next(beats)]
        for start in count(0, size):
            seconds = np.arange(start, start + size) / self.signal.rate
            while near[-1].seconds < seconds[-1] + REACH:
                near.append(next(beats))
            near = [beat for beat in near if beat.seconds > seconds[0] - REACH]
            noise = random.normal(0, self._noise_microvolts, (size, MEASURED_LEADS))
            yield _twelve_leads(self._microvolts(seconds, near) + noise)

    def _microvolts(self, seconds: Samples, beats: list[Heartbeat]) -> Samples:
        microvolts = np.zeros((len(seconds), MEASURED_LEADS))
        for beat in beats:
            part = slice(*np.searchsorted(seconds, (beat.seconds - REACH, beat.seconds + REACH)))
            breath = 1 + 0.03 * np.cos(2 * np.pi * beat.seconds / BREATH_SECONDS)
            shape = beat_shape(seconds[part] - beat.seconds, beat.origin, self._interval)
            microvolts[part] += breath * shape
        if self._rhythm == "fibrillation":
            microvolts += fibrillation_waves(seconds)
        return microvolts


def _twelve_leads(microvolts: Samples) -> Samples:
    counts = microvolts.round().clip(-_LARGEST_COUNT, _LARGEST_COUNT)
    limbs, chest = counts[:, :2], counts[:, 2:]
    return np.hstack([limbs, (limbs @ _OTHER_LIMB_LEADS).round(), chest])
