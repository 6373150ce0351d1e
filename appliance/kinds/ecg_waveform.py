"""An ECG as a standard waveform object (PS3.3 A.34.3, A.34.4 and C.10.9)."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from pydicom import uid
from pydicom.tag import ItemTag, Tag
from pydicom.valuerep import format_number_as_ds

from appliance import plain
from appliance.dicom.attributes import Attributes
from appliance.dicom.charset_selection import fit
from appliance.dicom.datasets import encode, to_dataset
from appliance.dicom.terms import EXPLICIT
from appliance.ecg.leads import LEAD_CODES
from appliance.ecg.recording import Lead, Recording
from appliance.errors import InputError
from appliance.exam.plan import Image
from appliance.kinds._waveform_samples import (
    FASTEST,
    MISSING,
    SLOWEST,
    StoredLead,
    at_allowed_rate,
    stored_lead,
    waveform_data,
)
from appliance.kinds.base import Acquisition, Instance, Reference
from appliance.kinds.ecg import EcgKind, draw_sheet, file_warnings
from hal.ecg.base import TWELVE_LEADS

_MOST_GROUPS, _MOST_CHANNELS, _MOST_TWELVE_LEAD_SAMPLES = 4, 24, 16_384
# The bytes of samples that are put together in memory, and the most that an object may have.
_IN_MEMORY, _LARGEST = 2_000_000, 100_000_000
# The bytes before the value of an item, and of an element of VR SQ or OW.
_ITEM_HEADER, _LONG_HEADER = 8, 12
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
        if (size := _size(recording)) > _LARGEST:
            raise InputError(
                f"{file.name} would make a waveform of {plain.size(size)}, with its derived leads "
                f"and at {SLOWEST} Hz or more. The limit is {plain.size(_LARGEST)}."
            )
        object_type = self._object_for(recording, file.name, request)
        image = request.new_image(object_type, preview.view.protocol)
        if size > _IN_MEMORY:
            instance = _long_instance(image, recording, request.exam.charset)
        else:
            instance = waveform_instance(image, recording)
        yield replace(instance, about=about, preview=preview)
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
    attributes = {"WaveformSequence": waveform_sequence(recording)}
    return Instance(image, "ECG", _facts(recording), attributes, size=_size(recording))


def at_allowed_rates(recording: Recording) -> Recording:
    """Resamples leads to the standard's 200 to 1000 Hz, adding a warning for each change."""
    leads = tuple(map(at_allowed_rate, recording.leads))
    changes = dict.fromkeys(
        f"The signal of {old.rate:g} Hz is stored at {new.rate:g} Hz, since an ECG object has "
        f"{SLOWEST} to {FASTEST} Hz."
        for old, new in zip(recording.leads, leads, strict=True)
        if old is not new
    )
    return replace(recording, leads=leads, warnings=(*recording.warnings, *changes))


def is_twelve_lead(recording: Recording) -> bool:
    """Whether the recording has the twelve leads, and is small enough for a 12-lead ECG object."""
    leads = recording.leads
    is_short = max(lead.length for lead in leads) <= _MOST_TWELVE_LEAD_SAMPLES
    return is_short and len(leads) <= 13 and {lead.name for lead in leads} >= {*TWELVE_LEADS}


def waveform_sequence(recording: Recording) -> list[Attributes]:
    """Returns an item for each group of leads that have the same sampling rate and length."""
    return [
        _item(leads) | {"WaveformData": b"".join(waveform_data(leads))}
        for leads in _groups(recording)
    ]


def _long_instance(image: Image, recording: Recording, charset: str) -> Instance:
    """Returns an instance whose samples are made only while it is written, as pixels are."""
    groups = _groups(recording)

    def sequence() -> Iterator[bytes]:
        heads = [encode(to_dataset(fit(_item(g), charset)[0], charset), EXPLICIT) for g in groups]
        sizes = [2 * len(leads) * leads[0].lead.length for leads in groups]
        items = [len(head) + _LONG_HEADER + size for head, size in zip(heads, sizes, strict=True)]
        yield _header("WaveformSequence", b"SQ", sum(_ITEM_HEADER + size for size in items))
        for leads, head, size, item in zip(groups, heads, sizes, items, strict=True):
            yield struct.pack("<HHI", ItemTag.group, ItemTag.element, item) + head
            yield _header("WaveformData", b"OW", size)
            yield from waveform_data(leads)

    return Instance(image, "ECG", _facts(recording), {}, sequence, _size(recording))


def _header(keyword: str, vr: bytes, length: int) -> bytes:
    tag = Tag(keyword)
    return struct.pack("<HH2sxxI", tag.group, tag.element, vr, length)


def _facts(recording: Recording) -> Attributes:
    facts = {"BodyPartExamined": "HEART"}
    if recording.started:
        facts["AcquisitionDateTime"] = f"{recording.started:%Y%m%d%H%M%S}"
    return facts


def _size(recording: Recording) -> int:
    return 2 * sum(lead.length for lead in recording.leads)


def _groups(recording: Recording) -> list[list[StoredLead]]:
    def timing(lead: Lead) -> tuple[float, int]:
        return -lead.rate, -lead.length

    groups = [list(alike) for _, alike in groupby(sorted(recording.leads, key=timing), timing)]
    if len(groups) > _MOST_GROUPS or max(map(len, groups)) > _MOST_CHANNELS:
        raise InputError(
            f"An ECG object holds at most {_MOST_CHANNELS} leads at each of {_MOST_GROUPS} rates, "
            f"and the recording has {len(recording.leads)} leads at {len(groups)}."
        )
    return [list(map(stored_lead, leads)) for leads in groups]


def _item(leads: list[StoredLead]) -> Attributes:
    """Returns a group's item of Waveform Sequence, without its Waveform Data."""
    padding = {"WaveformPaddingValue": MISSING.to_bytes(2, "little", signed=True)}
    return (padding if any(each.has_gaps for each in leads) else {}) | {
        "WaveformOriginality": "ORIGINAL",
        "NumberOfWaveformChannels": len(leads),
        "NumberOfWaveformSamples": leads[0].lead.length,
        "SamplingFrequency": format_number_as_ds(float(leads[0].lead.rate)),
        "MultiplexGroupLabel": "RHYTHM",
        "ChannelDefinitionSequence": list(map(_channel, leads)),
        "WaveformBitsAllocated": 16,
        "WaveformSampleInterpretation": "SS",
    }


def _channel(stored: StoredLead) -> Attributes:
    lead = stored.lead
    channel: Attributes = {
        "ChannelLabel": lead.name[:16],
        "ChannelSourceSequence": [_source(lead.name)],
        "ChannelSampleSkew": "0",
        "WaveformBitsStored": 16,
    }
    if scale := abs(lead.microvolts_per_count or 0):
        channel |= {
            "ChannelSensitivity": format_number_as_ds(float(scale * stored.step)),
            "ChannelSensitivityUnitsSequence": [_MICROVOLT],
            "ChannelSensitivityCorrectionFactor": "1",
            "ChannelBaseline": format_number_as_ds(float(scale * stored.baseline)),
        }
    return channel


def _source(name: str) -> Attributes:
    """Returns the lead's code from PS3.16 CID 3001, which numbers these leads as SCP-ECG does."""
    number = LEAD_CODES[name] if name in _CODED_LEADS else 0
    meaning = f"Lead {name}" if number else "Unspecified lead"
    return {"CodeValue": f"2:{number}", "CodingSchemeDesignator": "MDC", "CodeMeaning": meaning}
