"""Makes the signal for `standin ecg play`: the built-in heart, or an MFER file in a loop."""

import math
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

import numpy as np

from appliance.config.ecg import EcgSettings
from appliance.ecg.files import read_mfer_file
from appliance.ecg.recording import Recording
from hal.ecg.base import Samples, Signal
from hal.ecg.heart import Heart

# The sampling rate of each format's board, so that a reader with no settings gets the true rate.
_USUAL_RATES = {"text": 250, "openeeg": 250, "cyton": 250, "protocentral": 125}


def signal_to_play(
    settings: EcgSettings, file: Path | None, seconds: float | None, seed: int | None
) -> tuple[Signal, Iterator[Samples]]:
    """Return the signal and its blocks of samples, which never end if `seconds` is None."""
    if file:
        signal, blocks = _as_columns(read_mfer_file(file, seconds=0)[0])
    else:
        rate = _USUAL_RATES[settings.format]
        heart = Heart(settings.heart_rate, settings.rhythm, settings.noise, seed, rate)
        signal, blocks = heart.signal, map(heart.take, repeat(rate))
    return signal, _truncated(blocks, math.inf if seconds is None else seconds * signal.rate)


def _as_columns(recording: Recording) -> tuple[Signal, Iterator[Samples]]:
    """Return the leads with the rhythm lead's rate and length, in a loop that never ends.

    Each block has a column for each lead, in the rhythm lead's scale.
    """
    main = recording.rhythm_lead()
    scale, timing = main.microvolts_per_count or 1, (main.rate, main.seconds)
    leads = [lead for lead in recording.leads if (lead.rate, lead.seconds) == timing]
    factors = [(lead.microvolts_per_count or scale) / scale for lead in leads]

    def blocks() -> Iterator[Samples]:
        while True:
            for columns in zip(*(lead.parts() for lead in leads), strict=True):
                yield np.stack(columns, axis=1) * factors

    return Signal(tuple(lead.name for lead in leads), main.rate, scale), blocks()


def _truncated(blocks: Iterator[Samples], left: float) -> Iterator[Samples]:
    while left >= 1:
        block = next(blocks)
        yield block[: round(min(left, len(block)))]
        left -= len(block)
