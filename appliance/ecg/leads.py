"""Names and numbers the ECG leads, and derives the other limb leads from I and II."""

from dataclasses import replace

import numpy as np

from appliance.ecg.recording import Lead, Recording
from hal.ecg.base import TWELVE_LEADS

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
    length = min(len(lead_i.counts), len(lead_ii.counts))
    leads = []
    # Floating-point samples can be of any size. What overflows is missing.
    with np.errstate(over="ignore", invalid="ignore"):
        first = lead_i.counts[:length] * (lead_i.microvolts_per_count / scale)
        second = lead_ii.counts[:length] * (lead_ii.microvolts_per_count / scale)
        for name, (of_first, of_second) in _WEIGHTS.items():
            if recording.lead(name) is None:
                counts = of_first * first + of_second * second
                counts[np.isinf(counts)] = np.nan
                leads.append(Lead(name, counts, lead_i.rate, scale, derived=True))
    return leads
