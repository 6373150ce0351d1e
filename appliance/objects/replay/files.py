"""Finds the user's DICOM files to replay, and checks them before an exam begins."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pydicom.dataset import Dataset

from appliance.errors import InputError
from appliance.imaging.decoding import decoded_frames, frame_count, open_source
from appliance.imaging.dicom_pixels import has_pixels
from appliance.imaging.files import Format, file_format, find_files
from appliance.imaging.limits import reading
from appliance.imaging.sources import burned_in_words, passed_over_words
from appliance.objects.replay.instance import pixel_bytes


@dataclass(frozen=True, order=True)
class ReplayFile:
    """A DICOM file to replay. Sorting these puts the files in the order of replay."""

    # The sort key: Study Instance UID, Series Number, Series Instance UID, Instance Number.
    rank: tuple[str, float, str, float]
    path: Path
    modality: str


def files_to_replay(path: Path, warn: Callable[[str], None]) -> list[ReplayFile] | None:
    """Returns the DICOM images at `path` in order, or None if any picture there is not DICOM.

    Skips duplicates and files without pixels, with a warning. Raises InputError if a file cannot be
    replayed, or if no file has pixels.
    """
    files, others = find_files(path, tuple(Format))
    if any(file_format(file) is not Format.DICOM for file in files):
        return None
    by_uid: dict[str, ReplayFile] = {}
    burned_in = []
    for file in files:
        if file != path and not has_pixels(file):
            others.append(file)
            continue
        with reading(file):
            source = open_source(file)
            _check_frames(source, file)
            uid = source.get("SOPInstanceUID")
            if not uid:
                raise InputError(f"{file} has no SOP Instance UID.")
            if uid in by_uid:
                warn(f"Passed over {file}, which is the same instance as {by_uid[uid].path}.")
            by_uid.setdefault(uid, ReplayFile(_rank(source), file, source.get("Modality") or "OT"))
            burned_in += [file] if source.get("BurnedInAnnotation") == "YES" else []
    if not by_uid:
        raise InputError(f"{path} holds no file with pixels in it.")
    if others:
        warn(passed_over_words(others))
    if burned_in:
        warn(burned_in_words(burned_in[0]))
    return sorted(by_uid.values())


def _check_frames(source: Dataset, file: Path) -> None:
    pixel_bytes(source, str(file))
    if sum(1 for _ in decoded_frames(source)) != frame_count(source):
        raise InputError(f"{file} does not have the {frame_count(source)} frames that it declares.")


def _rank(source: Dataset) -> tuple[str, float, str, float]:
    def number(keyword: str) -> float:
        try:
            return float(source.get(keyword))
        except (TypeError, ValueError):
            return 0

    study, series = (str(source.get(f"{level}InstanceUID")) for level in ("Study", "Series"))
    return study, number("SeriesNumber"), series, number("InstanceNumber")
