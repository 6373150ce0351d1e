"""Names and numbers the ECG leads, and derives the other limb leads from I and II."""

from dataclasses import replace
from functools import partial

import numpy as np

from appliance.ecg.recording import Lead, Recording, WholeLead
from hal.ecg.base import TWELVE_LEADS, Samples

# The lead codes of SCP-ECG, which MFER shares.
LEAD_CODES: dict[str, int] = {
    **{"I": 1, "II": 2, "III": 61, "aVR": 62, "aVL": 63, "aVF": 64, "-aVR": 65},
    **{"V1": 3, "V2": 4, "V3": 5, "V4": 6, "V5": 7, "V6": 8, "V7": 9, "V8": 66, "V9": 67},
    **{"V3R": 11, "V4R": 12, "V5R": 13, "V6R": 14, "V7R": 15, "V8R": 68, "V9R": 69},
    **{"X": 16, "Y": 17, "Z": 18, "CC5": 19, "CM5": 20, "Nehb D": 70, "Nehb A": 71, "Nehb J": 72},
}
_BY_LOWER_CASE = {name.lower(): name for name in LEAD_CODES}
# The weights of I and of II in each derived lead.
_WEIGHTS = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}


def standard_name(name: str) -> str:
    """Return a lead's standard spelling, such as "aVR" for "AVR". An unknown name is unchanged."""
    return _BY_LOWER_CASE.get(name.strip().lower(), name)


def with_derived(recording: Recording) -> Recording:
    """Return the recording with its missing limb leads derived from I and II, where possible.

    The twelve standard leads come first, in their usual order.
    """
    order = {name: index for index, name in enumerate(TWELVE_LEADS)}
    leads = [*recording.leads, *_derived(recording)]
    leads.sort(key=lambda lead: order.get(lead.name, len(order)))
    return replace(recording, leads=tuple(leads))


def _derived(recording: Recording) -> list[Lead]:
    lead_i, lead_ii = recording.lead("I"), recording.lead("II")
    if lead_i is None or lead_ii is None or lead_i.rate != lead_ii.rate:
        return []
    if not lead_i.microvolts_per_count or not lead_ii.microvolts_per_count:
        return []
    scale = min(abs(lead_i.microvolts_per_count), abs(lead_ii.microvolts_per_count))
    length, held = min(lead_i.length, lead_ii.length), min(len(lead_i.counts), len(lead_ii.counts))
    leads = []
    for name, weights in _WEIGHTS.items():
        if recording.lead(name) is None:
            read = partial(_weighted_sum, (lead_i, lead_ii), weights, scale)
            whole = WholeLead(length, read) if held < length else None
            leads.append(Lead(name, read(0, held), lead_i.rate, scale, derived=True, whole=whole))
    return leads


def _weighted_sum(
    leads: tuple[Lead, Lead], weights: tuple[float, float], scale: float, start: int, stop: int
) -> Samples:
    """Return a part of the leads' weighted sum, in counts of `scale` microvolts."""
    # Floating-point samples can be of any size. What overflows is missing.
    with np.errstate(over="ignore", invalid="ignore"):
        first, second = (
            weight * (lead.part(start, stop) * ((lead.microvolts_per_count or 0) / scale))
            for lead, weight in zip(leads, weights, strict=True)
        )
        counts = first + second
    counts[np.isinf(counts)] = np.nan
    return counts
