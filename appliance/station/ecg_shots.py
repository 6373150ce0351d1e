"""From the ECG input to an MFER file, and from any MFER file to what its object needs."""

from dataclasses import dataclass, replace

import numpy as np

from appliance.dicom.attributes import text
from appliance.dicom.datasets import encode
from appliance.dicom.terms import EXPLICIT
from appliance.ecg.beats import mean_rate
from appliance.ecg.leads import with_derived
from appliance.ecg.mfer.reader import read_mfer
from appliance.ecg.mfer.writer import write_mfer
from appliance.ecg.monitor import Monitor
from appliance.ecg.recording import Recording
from appliance.errors import InputError
from appliance.exam.plan import Exam, Image
from appliance.exam.record import now
from appliance.imaging.picture import Picture
from appliance.imaging.sheet.page import ecg_sheet
from appliance.imaging.views import ECG
from appliance.kinds.waveform_sequence import at_allowed_rates, is_twelve_lead
from appliance.objects.mfer_extraction import build_sheet, build_waveform
from appliance.plain import count
from appliance.profiles.schema import Profile
from appliance.profiles.sensors import Ecg

_ON_THE_SHEET = ("PatientName", "PatientID", "PatientBirthDate", "PatientSex")
_PREVIEW_PIXELS_PER_MM = 4
# The rate is that of the part that the sheet shows.
_SHEET_SECONDS = 10


@dataclass(frozen=True)
class PreparedEcg:
    object_type: str
    recording: Recording
    sheet: Picture
    about: str
    warnings: list[str]


def recorded_mfer(monitor: Monitor, sensor: Ecg, seed: int | None) -> bytes:
    return write_mfer(monitor.record(sensor.seconds, seed))


def prepare_ecg(
    profile: Profile, exam: Exam, object_type: str, mfer: bytes, name: str
) -> PreparedEcg:
    sensor, recording = profile.objects[object_type].pixels, with_derived(read_mfer(mfer, name))
    assert isinstance(sensor, Ecg), "the caller has chosen an ECG object"
    lead, is_sheet = recording.rhythm_lead(), sensor.kind == "ecg-sheet"
    rate = mean_rate(replace(lead, counts=lead.counts[: round(_SHEET_SECONDS * lead.rate) + 1]))
    patient = {keyword: text(exam.patient, keyword) for keyword in _ON_THE_SHEET}
    scale = sensor.pixels_per_mm if is_sheet else _PREVIEW_PIXELS_PER_MM
    sheet, warnings = ecg_sheet(recording, patient, recording.started or now(), rate, scale)
    about = f"ECG, {count(len(recording.leads), 'lead')}, {recording.seconds:.0f} s, "
    about += f"{rate:.0f} a minute" if rate else "no rate"
    if not is_sheet:
        recording, warnings = at_allowed_rates(recording), []
        if sensor.kind == "ecg-twelve-lead" and not is_twelve_lead(recording):
            object_type = _general_object(profile, name)
    if missing := int(np.isnan(lead.counts).sum()):
        warnings.append(f"{name} lacks {missing / lead.rate:.2f} s of lead {lead.name}.")
    if other := _other_patient(recording, exam):
        kept = " The image carries the file unchanged, with that patient in it."
        is_carried = bool(profile.objects[object_type].mfer)
        warnings.append(f"{name} names the patient {other}, and not this one.{kept * is_carried}")
    return PreparedEcg(
        object_type, recording, replace(sheet, view=ECG), about, [*recording.warnings, *warnings]
    )


def encoded_ecg(profile: Profile, exam: Exam, image: Image, ecg: PreparedEcg, mfer: bytes) -> bytes:
    """The data set in explicit VR little endian."""
    if image.is_waveform:
        return encode(build_waveform(profile, exam, image, ecg.recording), EXPLICIT)
    return encode(build_sheet(profile, exam, image, ecg.sheet, mfer), EXPLICIT)


def _other_patient(recording: Recording, exam: Exam) -> str:
    """By the file's ID, or without one by its name."""
    if own_id := recording.patient.get("PatientID", "").strip():
        return own_id if own_id != exam.patient_id else ""
    own_name = recording.patient.get("PatientName", "").strip()
    return own_name if own_name != exam.patient_name else ""


def _general_object(profile: Profile, name: str) -> str:
    for object_type, made in profile.objects.items():
        if made.pixels.kind == "ecg-general":
            return object_type
    raise InputError(f"{name} is no short twelve-lead ECG, and '{profile.name}' makes no other.")
