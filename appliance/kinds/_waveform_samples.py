"""Resamples an ECG's leads and stores them in 16 bits, a part at a time to keep memory low."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from appliance.ecg.recording import Lead, WholeLead
from hal.ecg.base import Samples

SLOWEST, FASTEST = 200, 1000
MISSING, _LARGEST = -0x8000, 0x7FFF
_SAMPLES_IN_BLOCK = 1 << 16


def at_allowed_rate(lead: Lead) -> Lead:
    """Returns the lead at a rate that the standard allows, or the lead itself if it has one."""
    if lead.rate < SLOWEST:
        times = math.ceil(SLOWEST / lead.rate)
        read = partial(_interpolated, lead, times)
        return _resampled(lead, lead.rate * times, lead.length * times, read)
    if lead.rate > FASTEST:
        every = math.ceil(lead.rate / FASTEST)
        read = partial(_averaged, lead, every)
        return _resampled(lead, lead.rate / every, -(-lead.length // every), read)
    return lead


def _resampled(lead: Lead, rate: float, length: int, read: Callable[[int, int], Samples]) -> Lead:
    if lead.whole:
        return replace(lead, counts=np.empty(0), rate=rate, whole=WholeLead(length, read))
    return replace(lead, counts=read(0, length), rate=rate)


def _interpolated(lead: Lead, times: int, start: int, stop: int) -> Samples:
    """Keeps every original sample, and interpolates the new samples linearly."""
    first = start // times
    counts = lead.part(first, stop // times + 2)
    slope = np.diff(counts, append=counts[-1:])
    between = counts[:, None] + slope[:, None] * np.arange(times) / times
    between[:, 0] = counts
    return np.asarray(between.ravel()[start - first * times : stop - first * times])


def _averaged(lead: Lead, every: int, start: int, stop: int) -> Samples:
    counts = lead.part(start * every, stop * every)
    whole = np.pad(counts, (0, -len(counts) % every), "edge")
    return np.asarray(whole.reshape(-1, every).mean(axis=1))


@dataclass(frozen=True)
class StoredLead:
    """How a lead's counts become 16-bit samples. `baseline` and `step` are in counts."""

    lead: Lead
    # This is -1 for a lead with a negative scale, since the stored sensitivity is positive.
    sign: int
    baseline: float
    step: float
    has_gaps: bool


def stored_lead(lead: Lead) -> StoredLead:
    """Chooses how to store a lead: unchanged if it fits, and otherwise as exactly as possible."""
    sign = -1 if (lead.microvolts_per_count or 0) < 0 else 1
    low, high, has_gaps, exact_steps = math.inf, -math.inf, False, [1, 0.5]
    for part in lead.parts():
        counts = sign * part[~np.isnan(part)]
        has_gaps |= len(counts) < len(part)
        low, high = float(counts.min(initial=low)), float(counts.max(initial=high))
        with np.errstate(over="ignore"):
            exact_steps = [s for s in exact_steps if (np.rint(counts / s) * s == counts).all()]
    if low > high:
        return StoredLead(lead, sign, 0, 1, has_gaps)
    for step in exact_steps:
        for baseline in (0, round((low + high) / 2)):
            if max(high - baseline, baseline - low) <= _LARGEST * step:
                return StoredLead(lead, sign, baseline, step, has_gaps)
    return StoredLead(lead, sign, (low + high) / 2, (high - low) / 2 / _LARGEST or 1, has_gaps)


def waveform_data(leads: list[StoredLead]) -> Iterator[bytes]:
    """Yields the value of Waveform Data for leads of one length, in blocks."""
    for start in range(0, leads[0].lead.length, _SAMPLES_IN_BLOCK):
        columns = []
        for each in leads:
            counts = each.sign * each.lead.part(start, start + _SAMPLES_IN_BLOCK)
            samples = np.rint((counts - each.baseline) / each.step)
            columns.append(np.nan_to_num(samples, nan=MISSING).astype("<i2"))
        yield np.stack(columns, axis=1).tobytes()
