"""Gets the MFER file out of an ECG sheet that carries one."""

from pathlib import Path

from appliance.dicom.files import inspect_file
from appliance.ecg.mfer.reader import without_padding
from appliance.errors import InputError
from appliance.imaging.decoding import open_source
from appliance.imaging.files import Format, find_files
from appliance.profiles.loader import built_in_profiles


def mfer_in(path: Path) -> bytes:
    """Returns the MFER file in a sheet that a built-in device or the real gateway has made."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name one DICOM file.")
    inspect_file(find_files(path, (Format.DICOM,))[0][0])
    dataset = open_source(path)
    tables = [table for profile in built_in_profiles() for table in profile.objects.values()]
    places = [table.mfer for table in tables if table.mfer]
    for place in places:
        if place.creator in dataset.private_creators(place.group):
            block = dataset.private_block(place.group, place.creator)
            if place.element in block and isinstance(value := block[place.element].value, bytes):
                return without_padding(value)
    creators = " or ".join(f"'{place.creator}'" for place in places)
    raise InputError(f"{path} holds no MFER file: it has no private data of {creators}.")
