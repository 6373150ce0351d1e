"""Works out what a file in the watched folder is, before anything is done with it."""

from dataclasses import dataclass
from pathlib import Path

from appliance import plain
from appliance.dicom._survey import survey
from appliance.dicom._walk import STUDY
from appliance.dicom.files import inspect_stream
from appliance.ecg.files import is_mfer, read_mfer_file
from appliance.ecg.mfer.reader import CutShort
from appliance.errors import InputError
from appliance.imaging.files import Format, file_format
from appliance.imaging.limits import reading

LARGEST_DICOM = 256_000_000


@dataclass(frozen=True)
class Classified:
    """What the gateway has learnt about a file by reading it."""

    # Why the file cannot be used. Empty if it can.
    problem: str = ""
    # Whether the file ends too early, in which case the rest may still be on its way.
    cut_short: bool = False
    # Whether it is an MFER file with neither a patient ID nor a patient's name.
    needs_patient: bool = False
    # For an MFER file: when it was recorded, its leads and length, and the device.
    about: str = ""
    # For a DICOM file: its Study Instance UID and its SOP Instance UID.
    study: str | None = None
    uid: str = ""


def classify(path: Path, size: int) -> Classified:
    """Reads a file of `size` bytes as DICOM or MFER. An unusable file gives a `problem`."""
    name = shown_name(path)
    try:
        if file_format(path) is not Format.DICOM:
            with reading(name):
                return _mfer(path, name)
        if size > LARGEST_DICOM:
            limit = plain.size(LARGEST_DICOM)
            return Classified(f"{name} has {plain.size(size)}. The limit is {limit}.")
        with reading(name):
            return _dicom(path, name)
    except InputError as error:
        if size and isinstance(error, CutShort) and not is_mfer(path):
            return Classified(f"{name} is not an MFER or DICOM file, or is only the start of one.")
        cut_short = isinstance(error, CutShort) or "cut short" in str(error)
        return Classified(str(error), cut_short)


def shown_name(path: Path) -> str:
    """Returns the file's name as printable text.

    A name in a legacy code page is not valid text, so neither JSON nor the record could hold it.
    """
    return plain.printable(path.name)


def _mfer(path: Path, name: str) -> Classified:
    recording = read_mfer_file(path, name, seconds=0)[0]
    facts = (
        f"{recording.started:%Y-%m-%d %H:%M}" if recording.started else "",
        f"{plain.count(len(recording.leads), 'lead')}, {recording.seconds:.0f} s",
        recording.device.replace("^", " "),
    )
    is_named = any(recording.patient.get(key, "").strip() for key in ("PatientID", "PatientName"))
    return Classified(needs_patient=not is_named, about=", ".join(filter(None, facts)))


def _dicom(path: Path, name: str) -> Classified:
    with path.open("rb") as file:
        uid = inspect_stream(file, name).uid
        return Classified(study=survey(file, name).walk.text(STUDY) or "None", uid=uid)
