"""The text on an ECG sheet: the patient, the recording, the leads' labels and the scales."""

import math
from collections.abc import Mapping
from datetime import datetime

import numpy as np

from appliance.ecg.recording import Recording
from appliance.imaging.sheet.layout import SHOWN_SECONDS, LeadSegment
from appliance.imaging.sheet.paper import MM_PER_MILLIVOLT, MM_PER_SECOND

_SEXES = {"M": "Male", "F": "Female", "O": "Other"}


def name_lines(patient: Mapping[str, str]) -> list[str]:
    """Return a line for each component group of the patient's name, or else "No name"."""
    groups = patient.get("PatientName", "").split("=")[:3]
    lines = [" ".join(group.replace("^", " ").split()) for group in groups]
    return [line for line in lines if line] or ["No name"]


def patient_lines(patient: Mapping[str, str]) -> list[str]:
    """Return a line each for the patient's ID, birth date and sex, where they are known."""
    born, sex = patient.get("PatientBirthDate", ""), patient.get("PatientSex", "")
    if len(born) == len("YYYYMMDD"):
        born = f"{born[:4]}-{born[4:6]}-{born[6:]}"
    facts = {"ID": patient.get("PatientID"), "Born": born, "Sex": _SEXES.get(sex, sex)}
    return [f"{label}: {fact}" for label, fact in facts.items() if fact]


def recording_lines(recording: Recording, taken: datetime, heart_rate: float | None) -> list[str]:
    """Return the lines for the time, the heart rate and the recording device."""
    beats = f"{heart_rate:.0f} /min" if heart_rate and math.isfinite(heart_rate) else "not measured"
    device = " ".join(recording.device.split("^")[:2])
    # Many files do not say when they were recorded.
    when = f"{taken:%Y-%m-%d %H:%M:%S}" if recording.started else f"Received {taken:%Y-%m-%d %H:%M}"
    return [when, f"Heart rate: {beats}", device]


def label(trace: LeadSegment) -> str:
    """Return the lead's name, with a remark if it is derived, uncalibrated or empty."""
    remarks = {
        "derived": trace.lead.derived,
        "scale unknown": not trace.lead.microvolts_per_count,
        "no data": np.isnan(trace.heights).all(),
    }
    note = ", ".join(remark for remark, holds in remarks.items() if holds)
    return f"{trace.lead.name} ({note})" if note else trace.lead.name


def scale_notes(recording: Recording, traces: list[LeadSegment]) -> list[str]:
    """Return the notes on speed, gain and sampling rate, and on anything cut or removed."""
    gain = f"{MM_PER_MILLIVOLT} mm/mV" + (" (nominal)" if recording.nominal else "")
    if not any(trace.lead.microvolts_per_count for trace in traces):
        gain = "Scale unknown: heights are not calibrated"
    rates = ", ".join(f"{rate:g}" for rate in sorted({trace.lead.rate for trace in traces}))
    notes = [f"{MM_PER_SECOND} mm/s", gain, f"Sampled at {rates} Hz"]
    if recording.seconds > SHOWN_SECONDS:
        notes.append(f"First {SHOWN_SECONDS} s of {recording.seconds:g} s")
    if any(trace.offset_removed for trace in traces):
        notes.append("Constant offset removed")
    return notes
