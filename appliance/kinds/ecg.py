"""What the ECG kinds share: each is made from an MFER file, the user's or a new recording."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from appliance.config.fields import Whole
from appliance.dicom.attributes import text
from appliance.ecg.beats import mean_rate
from appliance.ecg.leads import with_derived
from appliance.ecg.mfer.reader import read_mfer
from appliance.ecg.mfer.writer import write_mfer
from appliance.ecg.recording import Recording
from appliance.exam.plan import Exam
from appliance.exam.record import now
from appliance.imaging.picture import Picture
from appliance.imaging.sheet.page import ecg_sheet
from appliance.imaging.views import ECG
from appliance.kinds.base import Acquisition, Kind, KindSettings, SourceFile
from appliance.plain import count

_ON_THE_SHEET = ("PatientName", "PatientID", "PatientBirthDate", "PatientSex")
# The heart rate is measured over the part of the recording that the sheet shows.
_SHEET_SECONDS = 10


class RecordingSettings(KindSettings):
    """How long the ECG input is recorded, and how finely a sheet is drawn."""

    kind: Literal["ecg-sheet", "ecg-twelve-lead", "ecg-general"]
    seconds: Annotated[float, Field(ge=1, le=120)] = 10
    pixels_per_mm: Annotated[Whole, Field(ge=4, le=20)] = 8


class EcgKind(Kind[RecordingSettings]):
    """The base of the ECG kinds."""

    settings_class = RecordingSettings
    shot = "ecg"
    views: ClassVar = {ECG.name: ECG}
    records_ecg = True
    ordered_as = ("ECG",)
    picture_refusal = "An ECG is made from an MFER file, and not from a picture."

    def describe(self) -> str:
        return f"from an MFER file or {self.settings.seconds:g} s of ECG input."

    def _read(self, request: Acquisition) -> tuple[SourceFile, Recording]:
        """Returns the user's MFER file, or a new one from the ECG input, and its recording.

        The leads' `counts` hold only what a sheet shows.
        """
        file = request.file or SourceFile(
            "The recording", write_mfer(request.ecg.record(self.settings.seconds, request.seed))
        )
        return file, with_derived(read_mfer(file.data, file.name, _SHEET_SECONDS + 1))


def draw_sheet(recording: Recording, exam: Exam, scale: int) -> tuple[Picture, str, list[str]]:
    """Returns the sheet at `scale` pixels a mm, a short description, and any warnings."""
    lead = recording.rhythm_lead()
    rate = mean_rate(replace(lead, counts=lead.counts[: round(_SHEET_SECONDS * lead.rate) + 1]))
    patient = {keyword: text(exam.patient, keyword) for keyword in _ON_THE_SHEET}
    sheet, warnings = ecg_sheet(recording, patient, recording.started or now(), rate, scale)
    about = f"ECG, {count(len(recording.leads), 'lead')}, {recording.seconds:.0f} s, "
    about += f"{rate:.0f} a minute" if rate else "no rate"
    return replace(sheet, view=ECG), about, list(warnings)


def file_warnings(name: str, recording: Recording, exam: Exam, is_embedded: bool) -> Iterator[str]:
    """Yields warnings about a gap in the file's signal, and a patient who is not the exam's."""
    lead = recording.rhythm_lead()
    if missing := sum(int(np.isnan(part).sum()) for part in lead.parts()):
        yield f"{name} lacks {missing / lead.rate:.2f} s of lead {lead.name}."
    patient_id = recording.patient.get("PatientID", "").strip()
    patient_name = recording.patient.get("PatientName", "").strip()
    named = patient_id or patient_name
    if named and named != (exam.patient_id if patient_id else exam.patient_name):
        kept = " The image carries the file unchanged, with that patient in it."
        yield f"{name} names the patient {named}, and not this one.{kept if is_embedded else ''}"
