"""One object of a device, drawn and encoded once. Each image is that with its own attributes."""

import threading
from dataclasses import dataclass
from io import BufferedReader, BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, cast

from pydicom.filereader import data_element_generator
from pydicom.uid import UID

from appliance.config.ecg import EcgSettings
from appliance.dicom.attributes import Attributes
from appliance.dicom.charset_selection import fit
from appliance.dicom.datasets import encode, to_dataset
from appliance.dicom.files import DicomFile, file_header
from appliance.dicom.streams import ConcatenatedStream
from appliance.dicom.terms import EXPLICIT, uid_name
from appliance.dicom.transfer_syntaxes import dataset_parts
from appliance.ecg.heart_monitor import HeartMonitor
from appliance.errors import SpoolError
from appliance.exam.plan import Exam, Image
from appliance.objects.facts import exam_facts, image_facts
from appliance.objects.image import identified, image_parts
from appliance.objects.mfer_extraction import build_sheet, build_waveform
from appliance.objects.picture_facts import picture_facts
from appliance.objects.rules import select
from appliance.profiles.sensors import Ecg, Radiograph, Ultrasound
from appliance.site_setup import Setup
from appliance.station import shots
from appliance.station.ecg_shots import prepare_ecg, recorded_mfer
from appliance.station.planning import Choice
from appliance.station.unspooled_exam import UnspooledExam

PATIENT = {"PatientID": "TEST-LOAD", "PatientName": "Test^Load"}


@dataclass(frozen=True)
class _Encoded:
    # Each element whole, by tag, but for the last: the pixels or the waveform.
    head: dict[int, bytes]
    bulk: bytes


class ObjectTemplate:
    def __init__(self, setup: Setup) -> None:
        self._profile = setup.profile
        exam = UnspooledExam(setup, Choice(patient=PATIENT), serial="1")
        self._made = self._profile.objects[exam.plan.object_type]
        self._picture_facts: Attributes = {}
        sensor = self._made.pixels
        data = self._record(exam, sensor) if isinstance(sensor, Ecg) else self._draw(exam, sensor)
        self._image = exam.images[0]
        self.object_type, self.protocol = self._image.object_type, self._image.series.protocol
        self._attributes = self._attributes_of(exam.plan, self._image)
        self._encoded, self._lock = {EXPLICIT: _split(data, EXPLICIT)}, threading.Lock()

    def open(self, exam: Exam, image: Image, syntax: str) -> BinaryIO:
        """The image's data set."""
        encoded = self._in(syntax)
        own = {
            keyword: value
            for keyword, value in self._attributes_of(exam, image).items()
            if value != self._attributes.get(keyword)
        }
        dataset = to_dataset(fit(own, exam.charset)[0], exam.charset)
        head = encoded.head | _elements(encode(dataset, syntax), syntax)
        bulk: BufferedReader = BufferedReader(BytesIO(encoded.bulk))
        joined = b"".join(head[tag] for tag in sorted(head))
        return cast(BinaryIO, ConcatenatedStream(joined, bulk, len(encoded.bulk)))

    def _attributes_of(self, exam: Exam, image: Image) -> Attributes:
        facts = exam_facts(exam, self._made.modality) | image_facts(image) | self._picture_facts
        selected = select(self._profile, self._made.modules, facts, complete=False)
        return identified(selected, exam, image)

    def _draw(self, exam: UnspooledExam, sensor: Radiograph | Ultrasound) -> bytes:
        frames = shots.loop_frames(sensor, None)[0] if isinstance(sensor, Ultrasound) else 1
        view = shots.view_for(exam.plan, sensor, 0)
        picture = shots.fitted_to(sensor, shots.make_picture(sensor, view, None, frames, None))
        self._picture_facts = picture_facts(picture, sensor)
        image = exam.next_image(exam.plan.object_type, picture.view.protocol)
        return b"".join(image_parts(self._profile, exam.plan, image, picture))

    def _record(self, exam: UnspooledExam, sensor: Ecg) -> bytes:
        profile, plan = self._profile, exam.plan
        mfer = recorded_mfer(HeartMonitor(EcgSettings()), sensor, None)
        ecg = prepare_ecg(profile, plan, plan.object_type, mfer, "The recording")
        image = exam.next_image(ecg.object_type, ecg.sheet.view.protocol)
        self._made = profile.objects[ecg.object_type]
        if image.is_waveform:
            return encode(build_waveform(profile, plan, image, ecg.recording), EXPLICIT)
        self._picture_facts = picture_facts(ecg.sheet, sensor)
        return encode(build_sheet(profile, plan, image, ecg.sheet, mfer), EXPLICIT)

    def _in(self, syntax: str) -> _Encoded:
        """Encoded when a peer first accepts that syntax."""
        if syntax not in self._encoded:
            with self._lock:
                if syntax not in self._encoded:
                    self._encoded[syntax] = _split(self._convert(syntax), syntax)
        return self._encoded[syntax]

    def _convert(self, syntax: str) -> bytes:
        image, explicit = self._image, self._encoded[EXPLICIT]
        header = file_header(image.sop_class, image.uid, EXPLICIT, self._profile.identity)
        try:
            with TemporaryDirectory(prefix="standin-load-") as folder:
                path = Path(folder, "specimen.dcm")
                with path.open("wb") as stream:
                    stream.writelines([header, *explicit.head.values(), explicit.bulk])
                file = DicomFile(path, image.sop_class, image.uid, EXPLICIT, len(header))
                return b"".join(dataset_parts(file, syntax))
        except OSError as error:
            raise SpoolError(
                f"Cannot encode an image in {uid_name(syntax)}: {error.strerror}. "
                "Set TMPDIR to a folder with room for one."
            ) from error


def _split(data: bytes, syntax: str) -> _Encoded:
    elements = _elements(data, syntax)
    bulk = elements.pop(max(elements))
    return _Encoded(elements, bulk)


def _elements(data: bytes, syntax: str) -> dict[int, bytes]:
    stream, elements, start = BytesIO(data), {}, 0
    form = UID(syntax).is_implicit_VR, UID(syntax).is_little_endian
    for element in data_element_generator(stream, *form, defer_size=1024):
        elements[int(element.tag)] = data[start : stream.tell()]
        start = stream.tell()
    return elements
