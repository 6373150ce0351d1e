"""Finds the user's DICOM files to replay, and checks them before an exam begins."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pydicom.dataset import Dataset

from appliance.dicom._limits import check_frames
from appliance.errors import InputError
from appliance.imaging._frames import count_frames
from appliance.imaging._selection import select
from appliance.imaging._source import surveyed_source
from appliance.imaging.decoding import frame_count
from appliance.imaging.dicom_pixels import has_pixels
from appliance.imaging.limits import reading
from appliance.imaging.sources import burned_in_words, passed_over_words
from appliance.objects.replay.instance import pixel_bytes
from appliance.plain import count, listed


@dataclass(frozen=True, order=True)
class ReplayFile:
    """A DICOM file to replay. Sorting these puts the files in the order of replay."""

    # The sort key: Study Instance UID, Series Number, Series Instance UID, Instance Number.
    rank: tuple[str, float, str, float]
    path: Path
    modality: str


def files_to_replay(path: Path, warn: Callable[[str], None]) -> list[ReplayFile] | None:
    """Returns the DICOM images at `path` in order, or None if it holds mostly other pictures.

    Skips duplicates and all other files, with a warning. Raises InputError if an image cannot be
    replayed, or if no file has pixels.
    """
    selection = select(path, warn)
    bitmaps = set(selection.bitmaps)
    dicom = [file for file in selection.files if file not in bitmaps]
    images = [file for file in dicom if file == path or has_pixels(file)]
    if len(bitmaps) > len(images):
        if images:
            warn(
                f"{path} holds more PNG and JPEG files than DICOM images, so nothing is replayed, "
                "and only pixels are used. To replay the DICOM images, put them in a folder of "
                "their own."
            )
        return None
    if not images:
        raise InputError(f"{path} holds no file with pixels in it.")
    by_uid: dict[str, ReplayFile] = {}
    patients: Counter[tuple[str, str]] = Counter()
    burned_in, damaged = [], []
    for file in images:
        with reading(file):
            source, found = surveyed_source(file)
            _check_frames(source, file)
            if (uid := str(source.SOPInstanceUID)) in by_uid:
                warn(f"Passed over {file}, which is the same instance as {by_uid[uid].path}.")
                continue
            by_uid[uid] = ReplayFile(_rank(source), file, str(source.get("Modality") or "OT"))
            patients[_patient(source)] += 1
            burned_in += [file] if source.get("BurnedInAnnotation") == "YES" else []
            if found.damage:
                damaged.append(f"{file}: {found.damage}")
    if others := [*selection.bitmaps, *selection.others, *sorted({*dicom} - {*images})]:
        warn(passed_over_words(others))
    if damaged:
        files = count(len(damaged), "file")
        warn(f"Attributes may be missing from {files} with a flaw, such as {damaged[0]}.")
    if len(patients) > 1:
        warn(_several_patients_words(path, patients))
    if burned_in:
        warn(burned_in_words(burned_in[0]))
    return sorted(by_uid.values())


def _check_frames(source: Dataset, file: Path) -> None:
    check_frames(file, pixel_bytes(source, str(file)), frame_count(source))
    if count_frames(source) != frame_count(source):
        raise InputError(f"{file} does not have the {frame_count(source)} frames that it declares.")


def _patient(source: Dataset) -> tuple[str, str]:
    """Returns the patient's ID and name, without the case and punctuation that writers vary."""
    name = "".join(filter(str.isalnum, str(source.get("PatientName") or "").partition("=")[0]))
    return str(source.get("PatientID") or "").strip(), name.casefold()


def _several_patients_words(path: Path, patients: Counter[tuple[str, str]]) -> str:
    """Names neither the patients nor their files, since a folder is often named after a patient."""
    numbers = [str(number) for _, number in patients.most_common()]
    shares = f", with {listed(numbers)} images" if len(numbers) <= 5 else ""
    return (
        f"{path} holds {len(patients)} patients, going by ID and name{shares}. Their images are "
        "replayed as one study of the exam's patient. To keep them apart, run one exam for each "
        "patient's folder."
    )


def _rank(source: Dataset) -> tuple[str, float, str, float]:
    def number(keyword: str) -> float:
        try:
            return float(source.get(keyword))
        except (TypeError, ValueError):
            return 0

    study, series = (str(source.get(f"{level}InstanceUID")) for level in ("Study", "Series"))
    return study, number("SeriesNumber"), series, number("InstanceNumber")
