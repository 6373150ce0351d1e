"""Writes a recording as the bytes of an MFER file, in the form that most readers accept."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from appliance.ecg.leads import LEAD_CODES
from appliance.ecg.mfer.codes import NOMINAL_NOTE, ByteOrder, SampleType, Tag
from appliance.ecg.mfer.details import patient_values, time_value
from appliance.ecg.mfer.items import packed
from appliance.ecg.mfer.storing import interval_value, sensitivity_value, stored
from appliance.ecg.mfer.text import encoded
from appliance.ecg.recording import Lead, Recording

__all__ = ["Layout", "SampleType", "write_mfer"]

_PREAMBLE = b"MFR Standin test ECG".ljust(32)
_STANDARD_ECG = b"\1"


class Layout(Enum):
    """How the leads' samples are ordered in the file."""

    LEAD_AFTER_LEAD = auto()
    INTERLEAVED = auto()
    # The leads take turns, in blocks of up to a second.
    CHUNKED = auto()


def write_mfer(
    recording: Recording,
    *,
    layout: Layout = Layout.LEAD_AFTER_LEAD,
    sample_type: SampleType | None = None,
    little_endian: bool = True,
) -> bytes:
    """Return the recording as an MFER file, without its derived leads.

    Raises ValueError if the recording has no samples, or if `sample_type` cannot hold them exactly.
    """
    order: ByteOrder = "little" if little_endian else "big"
    leads = [
        replace(lead, counts=lead.part(0, lead.length), whole=None)
        for lead in recording.leads
        if not lead.derived and lead.length
    ]
    if not leads:
        raise ValueError("The recording has no samples to write.")
    counts = np.concatenate([lead.counts for lead in leads])
    sample_type, samples, null = stored(counts, sample_type, order)
    sequence_numbers = [np.arange(len(lead.counts)) // _block(lead, layout) for lead in leads]
    samples = samples[np.argsort(np.concatenate(sequence_numbers), kind="stable")]

    settings = [_settings(lead, layout, sample_type, order) for lead in leads]
    # A channel may have fewer sequences than the top level, but not more.
    shared = dict(max(settings, key=lambda each: int.from_bytes(each[Tag.SEQUENCES], order)))
    if not all(Tag.SENSITIVITY in each for each in settings):
        shared.pop(Tag.SENSITIVITY, None)
    sequences = shared.pop(Tag.SEQUENCES)
    shared |= {Tag.CHANNELS: len(leads).to_bytes(4, order), Tag.SEQUENCES: sequences}

    texts = [recording.device, *recording.patient.values(), *(lead.name for lead in leads)]
    head = [
        (Tag.PREAMBLE, _PREAMBLE),
        (Tag.ENCODING, b"" if "".join(texts).isascii() else b"UTF-8"),
        (Tag.DEVICE, encoded(recording.device, 128)),
        (Tag.BYTE_ORDER, bytes([little_endian])),
        (Tag.CLASS, _STANDARD_ECG),
        *shared.items(),
        (Tag.NULL, null),
    ]
    tail = [
        (Tag.NOTE, NOMINAL_NOTE.encode() if recording.nominal else b""),
        (Tag.TIME, time_value(recording.started, order) if recording.started else b""),
        *patient_values(recording.patient, order),
        (Tag.WAVE, samples.tobytes()),
    ]
    attributes = (
        packed(Tag.ATTRIBUTES, _attributes(lead, settings[number], shared), number)
        for number, lead in enumerate(leads)
    )
    return _pack_all(head) + b"".join(attributes) + _pack_all(tail)


def _pack_all(values: list[tuple[Tag, bytes]]) -> bytes:
    return b"".join(packed(tag, value) for tag, value in values if value)


def _block(lead: Lead, layout: Layout) -> int:
    length = len(lead.counts)
    if layout == Layout.CHUNKED:
        # The block size must divide the length, so that the last block needs no padding.
        longest = max(1, min(round(lead.rate), length // 2))
        return next(size for size in range(longest, 0, -1) if length % size == 0)
    return 1 if layout == Layout.INTERLEAVED else length


def _settings(
    lead: Lead, layout: Layout, sample_type: SampleType, order: ByteOrder
) -> dict[Tag, bytes]:
    block = _block(lead, layout)
    values = {Tag.SAMPLE_TYPE: bytes([sample_type]), Tag.INTERVAL: interval_value(lead.rate, order)}
    if lead.microvolts_per_count is not None:
        values[Tag.SENSITIVITY] = sensitivity_value(lead.microvolts_per_count, order)
    values[Tag.BLOCK] = block.to_bytes(4, order)
    values[Tag.SEQUENCES] = (len(lead.counts) // block).to_bytes(4, order)
    return values


def _attributes(lead: Lead, items: dict[Tag, bytes], shared: dict[Tag, bytes]) -> bytes:
    code = LEAD_CODES.get(lead.name)
    name = bytes([code]) if code else b"\0\0" + encoded(lead.name, 32)
    # Always repeat the type and the scale, because libbiosig does not pass them down from the top
    # level to the first channel.
    always = (Tag.SAMPLE_TYPE, Tag.SENSITIVITY)
    needed = [(tag, value) for tag, value in items.items() if tag in always or value != shared[tag]]
    return _pack_all([(Tag.LEAD, name), *needed])
