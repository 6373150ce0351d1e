"""An ECG as a standard waveform object (PS3.3 A.34.3, A.34.4 and C.10.9)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from pydicom import uid
from pydicom.valuerep import format_number_as_ds

from appliance.dicom.attributes import Attributes
from appliance.ecg.leads import LEAD_CODES
from appliance.ecg.recording import Lead, Recording
from appliance.errors import InputError
from appliance.exam.plan import Image
from appliance.kinds.base import Acquisition, Instance, Reference
from appliance.kinds.ecg import EcgKind, draw_sheet, file_warnings
from hal.ecg.base import TWELVE_LEADS

_SLOWEST, _FASTEST = 200, 1000
_MOST_GROUPS, _MOST_CHANNELS, _MOST_TWELVE_LEAD_SAMPLES = 4, 24, 16_384
_MISSING, _LARGEST = -0x8000, 0x7FFF
_CODED_LEADS = (*TWELVE_LEADS, "V7", "V8", "V9", "V3R", "V4R", "V5R", "V6R", "X", "Y", "Z")
_MICROVOLT = {"CodeValue": "uV", "CodingSchemeDesignator": "UCUM", "CodeMeaning": "microvolt"}

_PREVIEW_PIXELS_PER_MM = 4


class GeneralEcg(EcgKind):
    """A General ECG, which holds any leads."""

    name = "ecg-general"
    sop_classes = frozenset({uid.GeneralECGWaveformStorage})
    reference = Reference.NON_IMAGE
    directory_record = "WAVEFORM"
    directory_keys = ("InstanceNumber", "ContentDate", "ContentTime")
    printable = False
    noun = "A waveform"
    modules = ("Waveform",)

    def acquire(self, request: Acquisition) -> Iterator[Instance]:
        file, original = self._read(request)
        preview, about, _ = draw_sheet(original, request.exam, _PREVIEW_PIXELS_PER_MM)
        recording = at_allowed_rates(original)
        object_type = self._object_for(recording, file.name, request)
        image = request.new_image(object_type, preview.view.protocol)
        yield replace(waveform_instance(image, recording), about=about, preview=preview)
        warnings = file_warnings(file.name, original, request.exam, False)
        for words in (*recording.warnings, *warnings):
            request.warn(words)

    def _object_for(self, recording: Recording, name: str, request: Acquisition) -> str:
        """Returns the name of the profile's object that will hold the recording."""
        return request.object_type


class TwelveLeadEcg(GeneralEcg):
    """A 12-lead ECG. A recording that does not fit one becomes the device's General ECG."""

    name = "ecg-twelve-lead"
    sop_classes = frozenset({uid.TwelveLeadECGWaveformStorage})

    def _object_for(self, recording: Recording, name: str, request: Acquisition) -> str:
        if is_twelve_lead(recording):
            return request.object_type
        if GeneralEcg.name not in request.objects:
            words = f"is no short twelve-lead ECG, and '{request.device}' makes no other"
            raise InputError(f"{name} {words}.")
        return request.objects[GeneralEcg.name]


def waveform_instance(image: Image, recording: Recording) -> Instance:
    """Returns the instance for a recording, whose sampling rates the standard must allow."""
    facts = {"BodyPartExamined": "HEART"}
    if recording.started:
        facts["AcquisitionDateTime"] = f"{recording.started:%Y%m%d%H%M%S}"
    size = 2 * sum(len(lead.counts) for lead in recording.leads)
    attributes = {"WaveformSequence": waveform_sequence(recording)}
    return Instance(image, "ECG", facts, attributes, size=size)


def at_allowed_rates(recording: Recording) -> Recording:
    """Resamples leads to the standard's 200 to 1000 Hz, adding a warning for each change."""
    leads = tuple(map(_at_allowed_rate, recording.leads))
    changes = dict.fromkeys(
        f"The signal of {old.rate:g} Hz is stored at {new.rate:g} Hz, since an ECG object has "
        f"{_SLOWEST} to {_FASTEST} Hz."
        for old, new in zip(recording.leads, leads, strict=True)
        if old is not new
    )
    return replace(recording, leads=leads, warnings=(*recording.warnings, *changes))


def is_twelve_lead(recording: Recording) -> bool:
    """Whether the recording has the twelve leads, and is small enough for a 12-lead ECG object."""
    leads = recording.leads
    is_short = max(len(lead.counts) for lead in leads) <= _MOST_TWELVE_LEAD_SAMPLES
    return is_short and len(leads) <= 13 and {lead.name for lead in leads} >= {*TWELVE_LEADS}


def waveform_sequence(recording: Recording) -> list[Attributes]:
    """Returns an item for each group of leads that have the same sampling rate and length."""

    def timing(lead: Lead) -> tuple[float, int]:
        return -lead.rate, -len(lead.counts)

    groups = [list(alike) for _, alike in groupby(sorted(recording.leads, key=timing), timing)]
    if len(groups) > _MOST_GROUPS or max(map(len, groups)) > _MOST_CHANNELS:
        raise InputError(
            f"An ECG object holds at most {_MOST_CHANNELS} leads at each of {_MOST_GROUPS} rates, "
            f"and the recording has {len(recording.leads)} leads at {len(groups)}."
        )
    return [_group(leads) for leads in groups]


def _at_allowed_rate(lead: Lead) -> Lead:
    counts = lead.counts
    if lead.rate < _SLOWEST:
        # Every original sample is kept, and the new samples are interpolated linearly.
        times = math.ceil(_SLOWEST / lead.rate)
        slope = np.diff(counts, append=counts[-1])
        between = counts[:, None] + slope[:, None] * np.arange(times) / times
        between[:, 0] = counts
        return replace(lead, counts=between.ravel(), rate=lead.rate * times)
    if lead.rate > _FASTEST:
        every = math.ceil(lead.rate / _FASTEST)
        whole = np.pad(counts, (0, -len(counts) % every), "edge")
        return replace(lead, counts=whole.reshape(-1, every).mean(axis=1), rate=lead.rate / every)
    return lead


def _group(leads: list[Lead]) -> Attributes:
    columns, channels = zip(*map(_channel, leads), strict=True)
    stored = np.stack(columns, axis=1)
    padding = {"WaveformPaddingValue": _MISSING.to_bytes(2, "little", signed=True)}
    return (padding if (stored == _MISSING).any() else {}) | {
        "WaveformOriginality": "ORIGINAL",
        "NumberOfWaveformChannels": len(leads),
        "NumberOfWaveformSamples": len(stored),
        "SamplingFrequency": format_number_as_ds(float(leads[0].rate)),
        "MultiplexGroupLabel": "RHYTHM",
        "ChannelDefinitionSequence": list(channels),
        "WaveformBitsAllocated": 16,
        "WaveformSampleInterpretation": "SS",
        "WaveformData": stored.tobytes(),
    }


def _channel(lead: Lead) -> tuple[NDArray[np.int16], Attributes]:
    scale = lead.microvolts_per_count or 0
    counts = -lead.counts if scale < 0 else lead.counts
    baseline, step = _baseline_and_step(counts[~np.isnan(counts)])
    stored = np.nan_to_num(np.rint((counts - baseline) / step), nan=_MISSING).astype("<i2")
    channel: Attributes = {
        "ChannelLabel": lead.name[:16],
        "ChannelSourceSequence": [_source(lead.name)],
        "ChannelSampleSkew": "0",
        "WaveformBitsStored": 16,
    }
    if scale:
        channel |= {
            "ChannelSensitivity": format_number_as_ds(float(abs(scale) * step)),
            "ChannelSensitivityUnitsSequence": [_MICROVOLT],
            "ChannelSensitivityCorrectionFactor": "1",
            "ChannelBaseline": format_number_as_ds(float(abs(scale) * baseline)),
        }
    return stored, channel


def _baseline_and_step(counts: NDArray[np.float64]) -> tuple[float, float]:
    """Returns the baseline and the step, both in counts, for storing the samples in 16 bits.

    The samples stay unchanged if they fit, and are otherwise kept as exact as possible.
    """
    if not len(counts):
        return 0, 1
    low, high = float(counts.min()), float(counts.max())
    for step in (1, 0.5):
        for baseline in (0, round((low + high) / 2)):
            fits = max(high - baseline, baseline - low) <= _LARGEST * step
            if fits and not (counts % step).any():
                return baseline, step
    return (low + high) / 2, (high - low) / 2 / _LARGEST or 1


def _source(name: str) -> Attributes:
    """Returns the lead's code from PS3.16 CID 3001, which numbers these leads as SCP-ECG does."""
    number = LEAD_CODES[name] if name in _CODED_LEADS else 0
    meaning = f"Lead {name}" if number else "Unspecified lead"
    return {"CodeValue": f"2:{number}", "CodingSchemeDesignator": "MDC", "CodeMeaning": meaning}
