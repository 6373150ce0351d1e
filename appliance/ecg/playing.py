"""What `standin ecg play` sends: the built-in heart, or a file over and over."""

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

# What each board sends at, so that a reader with no settings finds the true rate.
_USUAL_RATES = {"text": 250, "openeeg": 250, "cyton": 250, "protocentral": 125}


def signal_to_play(
    settings: EcgSettings, file: Path | None, seconds: float | None, seed: int | None
) -> tuple[Signal, Iterator[Samples]]:
    if file:
        signal, counts = _side_by_side(read_mfer_file(file)[0])
        blocks: Iterator[Samples] = repeat(counts)
    else:
        rate = _USUAL_RATES[settings.format]
        heart = Heart(settings.heart_rate, settings.rhythm, settings.noise, seed, rate)
        signal, blocks = heart.signal, map(heart.take, repeat(rate))
    return signal, _cut(blocks, math.inf if seconds is None else seconds * signal.rate)


def _side_by_side(recording: Recording) -> tuple[Signal, Samples]:
    """The leads that are sampled as the rhythm lead is, in its counts."""
    main = recording.rhythm_lead()
    scale = main.microvolts_per_count or 1
    leads = [one for one in recording.leads if (one.rate, one.seconds) == (main.rate, main.seconds)]
    columns = [lead.counts * ((lead.microvolts_per_count or scale) / scale) for lead in leads]
    return Signal(tuple(lead.name for lead in leads), main.rate, scale), np.stack(columns, axis=1)


def _cut(blocks: Iterator[Samples], left: float) -> Iterator[Samples]:
    while left >= 1:
        block = next(blocks)
        yield block[: round(min(left, len(block)))]
        left -= len(block)
