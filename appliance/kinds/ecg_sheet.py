"""An ECG as a picture of its printed sheet, in a Secondary Capture."""

from collections.abc import Iterator
from dataclasses import replace

from pydicom import uid

from appliance.kinds.base import Acquisition, Instance
from appliance.kinds.ecg import EcgKind, draw_sheet, file_warnings
from appliance.kinds.image import image_instance


class EcgSheet(EcgKind):
    """An ECG sheet. The object also carries the MFER file, if the profile has a place for it."""

    name = "ecg-sheet"
    sop_classes = frozenset({uid.SecondaryCaptureImageStorage})
    modules = ("Image Pixel",)

    def acquire(self, request: Acquisition) -> Iterator[Instance]:
        file, recording = self._read(request)
        sheet, about, warnings = draw_sheet(recording, request.exam, self.settings.pixels_per_mm)
        image = request.new_image(request.object_type, sheet.view.protocol)
        is_named = request.exam.patient_name.strip("^= ") or request.exam.patient_id
        instance = image_instance(image, replace(sheet, burned_in_text=bool(is_named)), {}, 8)
        yield replace(instance, about=about, size=instance.size + len(file.data), source=file.data)
        warnings += file_warnings(file.name, recording, request.exam, request.embeds_file)
        for words in (*recording.warnings, *warnings):
            request.warn(words)

    def describe(self) -> str:
        return f"{super().describe()} RGB, {self.settings.pixels_per_mm} pixels a mm."
