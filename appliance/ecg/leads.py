"""The names and numbers of leads, and the limb leads that follow from I and II."""

from dataclasses import replace

import numpy as np

from appliance.ecg.recording import Lead, Recording
from hal.ecg.base import TWELVE_LEADS

# SCP-ECG's numbers, which MFER shares.
LEAD_CODES: dict[str, int] = {
    **{"I": 1, "II": 2, "III": 61, "aVR": 62, "aVL": 63, "aVF": 64, "-aVR": 65},
    **{"V1": 3, "V2": 4, "V3": 5, "V4": 6, "V5": 7, "V6": 8, "V7": 9, "V8": 66, "V9": 67},
    **{"V3R": 11, "V4R": 12, "V5R": 13, "V6R": 14, "V7R": 15, "V8R": 68, "V9R": 69},
    **{"X": 16, "Y": 17, "Z": 18, "CC5": 19, "CM5": 20, "Nehb D": 70, "Nehb A": 71, "Nehb J": 72},
}
_BY_LOWER_CASE = {name.lower(): name for name in LEAD_CODES}
# How much of I and how much of II.
_SHARES = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}


def standard_name(name: str) -> str:
    return _BY_LOWER_CASE.get(name.strip().lower(), name)


def with_derived(recording: Recording) -> Recording:
    """With the limb leads that it lacks, where they can be had, and the twelve first."""
    places = {name: place for place, name in enumerate(TWELVE_LEADS)}
    leads = [*recording.leads, *_derived(recording)]
    leads.sort(key=lambda lead: places.get(lead.name, len(places)))
    return replace(recording, leads=tuple(leads))


def _derived(recording: Recording) -> list[Lead]:
    one, two = recording.lead("I"), recording.lead("II")
    if one is None or two is None or one.rate != two.rate:
        return []
    if not one.microvolts_per_count or not two.microvolts_per_count:
        return []
    scale = min(abs(one.microvolts_per_count), abs(two.microvolts_per_count))
    length = min(len(one.counts), len(two.counts))
    leads = []
    # Floating-point samples can be of any size. What overflows is missing.
    with np.errstate(over="ignore", invalid="ignore"):
        first = one.counts[:length] * (one.microvolts_per_count / scale)
        second = two.counts[:length] * (two.microvolts_per_count / scale)
        for name, (of_first, of_second) in _SHARES.items():
            if recording.lead(name) is None:
                counts = of_first * first + of_second * second
                counts[np.isinf(counts)] = np.nan
                leads.append(Lead(name, counts, one.rate, scale, derived=True))
    return leads
