"""An ECG as a standard waveform object (PS3.3 A.34.3 and A.34.4)."""

from collections.abc import Iterator
from dataclasses import replace

from pydicom import uid

from appliance.ecg.recording import Recording
from appliance.errors import InputError
from appliance.exam.plan import Image
from appliance.kinds.base import Acquisition, Instance, Reference
from appliance.kinds.ecg import EcgKind, draw_sheet, file_warnings
from appliance.kinds.waveform_sequence import at_allowed_rates, is_twelve_lead, waveform_sequence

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
