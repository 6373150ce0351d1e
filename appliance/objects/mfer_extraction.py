"""ECG objects: a sheet that carries its MFER file, or a standard waveform."""

from pathlib import Path

import pydicom
from pydicom.dataset import Dataset

from appliance.dicom.charset_selection import fit
from appliance.dicom.datasets import to_dataset
from appliance.dicom.files import inspect_file
from appliance.ecg.mfer.reader import without_padding
from appliance.ecg.recording import Recording
from appliance.errors import InputError
from appliance.exam.plan import Exam, Image
from appliance.imaging.files import Format, find_files
from appliance.imaging.picture import Picture
from appliance.kinds.waveform_sequence import waveform_sequence
from appliance.objects.facts import exam_facts, image_facts
from appliance.objects.image import build_image, identified
from appliance.objects.rules import select
from appliance.profiles.loader import built_in_profiles
from appliance.profiles.schema import Profile


def build_sheet(profile: Profile, exam: Exam, image: Image, sheet: Picture, mfer: bytes) -> Dataset:
    dataset = build_image(profile, exam, image, sheet)
    if place := profile.objects[image.object_type].mfer:
        block = dataset.private_block(place.group, place.creator, create=True)
        block.add_new(place.element, "OB", mfer + bytes(len(mfer) % 2))
    return dataset


def build_waveform(profile: Profile, exam: Exam, image: Image, recording: Recording) -> Dataset:
    made = profile.objects[image.object_type]
    facts = exam_facts(exam, made.modality) | image_facts(image) | {"BodyPartExamined": "HEART"}
    if recording.started:
        facts["AcquisitionDateTime"] = f"{recording.started:%Y%m%d%H%M%S}"
    attributes = identified(select(profile, made.modules, facts), exam, image)
    attributes["WaveformSequence"] = waveform_sequence(recording)
    return to_dataset(fit(attributes, exam.charset)[0], exam.charset)


def mfer_in(path: Path) -> bytes:
    """Of a sheet that any built-in device, or the real one, has made."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name one DICOM file.")
    inspect_file(find_files(path, (Format.DICOM,))[0][0])
    dataset = pydicom.dcmread(path, force=True, stop_before_pixels=True)
    places = [
        made.mfer for one in built_in_profiles() for made in one.objects.values() if made.mfer
    ]
    for place in places:
        if place.creator in dataset.private_creators(place.group):
            block = dataset.private_block(place.group, place.creator)
            if place.element in block and isinstance(value := block[place.element].value, bytes):
                return without_padding(value)
    creators = " or ".join(f"'{place.creator}'" for place in places)
    raise InputError(f"{path} holds no MFER file: it has no private data of {creators}.")
