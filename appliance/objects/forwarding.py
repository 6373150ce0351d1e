"""Reads another system's DICOM object, so that it can be sent on with its elements unchanged."""

import re
from dataclasses import dataclass
from io import BytesIO

from pydicom.datadict import dictionary_has_tag, dictionary_VR
from pydicom.dataelem import RawDataElement
from pydicom.dataset import Dataset
from pydicom.valuerep import CUSTOMIZABLE_CHARSET_VR

from appliance.dicom._survey import survey
from appliance.dicom.attributes import Attributes, text
from appliance.dicom.datasets import decode, encode, keep_text_bytes, parse_dataset
from appliance.dicom.elements import swap_words
from appliance.dicom.files import inspect_stream
from appliance.dicom.terms import EXPLICIT, IMPLICIT, uid_name
from appliance.errors import InputError
from appliance.imaging.limits import reading
from appliance.profiles.schema import Profile

_UNCOMPRESSED = (EXPLICIT, IMPLICIT, "1.2.840.10008.1.2.2")


@dataclass(frozen=True)
class Forwarded:
    """An object that has been checked and is ready to be sent on."""

    sop_class: str
    uid: str
    # The name of the device's object that has the same SOP class.
    object_type: str
    attributes: Attributes
    # The encoded data set, in explicit VR little endian.
    dataset: bytes
    # A flaw in the file that most receivers pass over.
    flaw: str = ""


def read_forwarded(profile: Profile, data: bytes, name: str) -> Forwarded:
    """Reads the bytes of the file `name`. Raises InputError if the device cannot forward it."""
    file = inspect_stream(BytesIO(data), name)
    by_class = {table.sop_class: object_type for object_type, table in profile.objects.items()}
    if not profile.storage.forwards:
        raise InputError(
            f"{name} is a DICOM file, and '{profile.name}' forwards none. Use `standin send`."
        )
    if file.sop_class not in by_class:
        raise InputError(
            f"{name} is {uid_name(file.sop_class)}, and the device proposes nothing but "
            f"{' and '.join(map(uid_name, by_class))}."
        )
    if file.syntax not in _UNCOMPRESSED:
        raise InputError(
            f"{name} is in {uid_name(file.syntax)}, and the device neither proposes that nor "
            "changes a file's pixels."
        )
    if not re.fullmatch(r"[0-9][0-9.]*", file.uid):
        raise InputError(f"{name} has {file.uid!r} as its SOP Instance UID, which is not a UID.")
    dataset, attributes, flaw = _parsed(data, name)
    if "PixelData" not in attributes or not text(attributes, "StudyInstanceUID"):
        raise InputError(f"{name} has no pixels or no Study Instance UID. It may be cut short.")
    object_type = by_class[file.sop_class]
    return Forwarded(file.sop_class, file.uid, object_type, attributes, dataset, flaw)


def _parsed(data: bytes, name: str) -> tuple[bytes, Attributes, str]:
    """Returns an uncompressed file's data set in explicit VR, its attributes, and any slight flaw.

    A grave flaw is refused here. The PACS would abort, and the exam would be retried for ever.
    """
    found = survey(BytesIO(data), name, will_be_parsed=True, most_other_bytes=len(data))
    if found.flaw and found.flaw.is_grave:
        raise InputError(f"{name} is malformed: {found.flaw.words}.")
    with reading(name):
        dataset = _as_explicit(data[found.offset :], found.syntax)
        attributes = decode(dataset, EXPLICIT).attributes
    return dataset, attributes, found.flaw.words if found.flaw else ""


def _as_explicit(encoded: bytes, syntax: str) -> bytes:
    if syntax == EXPLICIT:
        return encoded
    dataset = parse_dataset(encoded, syntax)
    _name_text_vrs(dataset)
    keep_text_bytes(dataset)
    if syntax != IMPLICIT:
        swap_words(dataset)
    return encode(dataset, EXPLICIT)


def _name_text_vrs(dataset: Dataset) -> None:
    """Gives the text elements their VRs, which implicit VR omits, so that their bytes are kept."""
    for tag in filter(dictionary_has_tag, list(dataset.keys())):
        element, vr = dataset.get_item(tag), dictionary_VR(tag)
        if isinstance(element, RawDataElement) and vr in CUSTOMIZABLE_CHARSET_VR:
            dataset[tag] = element._replace(VR=vr)
        elif vr == "SQ":
            for item in dataset[tag].value:
                _name_text_vrs(item)
