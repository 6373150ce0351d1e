"""Draws and encodes a device's object once, so that a load's images differ only in attributes."""

import threading
from dataclasses import dataclass, replace
from io import BufferedReader, BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, cast

from pydicom.filereader import data_element_generator
from pydicom.uid import UID

from appliance.dicom.charset_selection import fit
from appliance.dicom.datasets import encode, to_dataset
from appliance.dicom.files import write_file
from appliance.dicom.streams import ConcatenatedStream
from appliance.dicom.terms import EXPLICIT, uid_name
from appliance.dicom.transfer_syntaxes import dataset_parts
from appliance.ecg.inputs import open_monitor
from appliance.errors import SpoolError
from appliance.exam.plan import Exam, Image
from appliance.kinds.base import Shot
from appliance.objects._lossy import lossy_marks
from appliance.objects.builder import encode_instance, selected_attributes
from appliance.site_setup import Setup
from appliance.station.planning import Choice
from appliance.station.unspooled_exam import UnspooledExam

# A last element that is longer than this is the pixels or the waveform, which no exam changes.
_LONGEST_ATTRIBUTE = 1024
PATIENT = {"PatientID": "TEST-LOAD", "PatientName": "Test^Load"}


@dataclass(frozen=True)
class _Encoded:
    """An encoded data set, split so that single elements can be replaced."""

    # The bytes of each element by tag, except for the bulk.
    head: dict[int, bytes]
    # The last element, if it is the pixels or the waveform.
    bulk: bytes


class ObjectTemplate:
    """One shot of the device's first object, made and encoded once for all of a load's exams."""

    def __init__(self, setup: Setup) -> None:
        exam, self._profile = UnspooledExam(setup, Choice(patient=PATIENT), "1"), setup.profile
        plan, self._lock = exam.plan, threading.Lock()
        self._instances = list(exam.build(plan.object_type, Shot(), open_monitor(None)))
        self._attributes = [selected_attributes(self._profile, plan, i) for i in self._instances]
        # By the index of the instance, and the transfer syntax.
        self._encoded: dict[tuple[int, str], _Encoded] = {}
        for index, instance in enumerate(self._instances):
            data = b"".join(encode_instance(self._profile, plan, instance))
            self._encoded[index, EXPLICIT] = _split(data, EXPLICIT)

    def add_to(self, exam: UnspooledExam) -> None:
        """Adds one more shot to the exam, with a new number and UID for each of its instances."""
        for instance in self._instances:
            exam.next_image(instance.image.object_type, instance.image.series.protocol)

    def open(self, exam: Exam, image: Image, syntax: str) -> BinaryIO:
        """Opens the image's data set: the template's, with differing elements encoded anew."""
        index = (image.number - 1) % len(self._instances)
        # The template is converted to another syntax only when a peer first accepts that syntax.
        if (index, syntax) not in self._encoded:
            with self._lock:
                if (index, syntax) not in self._encoded:
                    self._encoded[index, syntax] = _split(self._convert(index, syntax), syntax)
        encoded, instance = self._encoded[index, syntax], self._instances[index]
        attributes = selected_attributes(self._profile, exam, replace(instance, image=image))
        usual = self._attributes[index]
        changed = {key: value for key, value in attributes.items() if value != usual.get(key)}
        dataset = to_dataset(fit(changed, exam.charset)[0], exam.charset)
        head = encoded.head | _elements(encode(dataset, syntax), syntax)
        bulk: BufferedReader = BufferedReader(BytesIO(encoded.bulk))
        joined = b"".join(head[tag] for tag in sorted(head))
        return cast(BinaryIO, ConcatenatedStream(joined, bulk, len(encoded.bulk)))

    def _convert(self, index: int, syntax: str) -> bytes:
        """Returns one of the template's data sets in another transfer syntax."""
        image, explicit = self._instances[index].image, self._encoded[index, EXPLICIT]
        parts = [*explicit.head.values(), explicit.bulk]
        try:
            with TemporaryDirectory(prefix="standin-load-") as folder:
                path = Path(folder, "template.dcm")
                file = write_file(path, image.sop_class, image.uid, self._profile.identity, parts)
                marks = lossy_marks(self._profile, image.object_type, syntax)
                return b"".join(dataset_parts(file, syntax, injection=marks))
        except OSError as error:
            raise SpoolError(
                f"Cannot encode an image in {uid_name(syntax)}: {error.strerror}. "
                "Set TMPDIR to a folder with room for one."
            ) from error


def _split(data: bytes, syntax: str) -> _Encoded:
    elements = _elements(data, syntax)
    last = max(elements)
    bulk = elements.pop(last) if len(elements[last]) > _LONGEST_ATTRIBUTE else b""
    return _Encoded(elements, bulk)


def _elements(data: bytes, syntax: str) -> dict[int, bytes]:
    """Returns the bytes of each top-level element of an encoded data set, by tag."""
    stream, elements, start = BytesIO(data), {}, 0
    form = UID(syntax).is_implicit_VR, UID(syntax).is_little_endian
    for element in data_element_generator(stream, *form, defer_size=1024):
        elements[int(element.tag)] = data[start : stream.tell()]
        start = stream.tell()
    return elements
