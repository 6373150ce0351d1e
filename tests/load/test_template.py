"""An image of a load is what the device would have made the slow way."""

from dataclasses import replace
from io import BytesIO

import numpy as np
import pydicom
import pytest
from pydicom.uid import UID

from appliance.dicom.files import file_header
from appliance.dicom.terms import EXPLICIT, JPEG_BASELINE
from appliance.load.fleet import as_device, load_fleet
from appliance.load.template import ObjectTemplate
from appliance.objects.builder import encode_instance
from appliance.station.planning import Choice
from appliance.station.unspooled_exam import UnspooledExam


def second_image(offline, device):
    setup = load_fleet(offline.site_file(), [device])[device]
    template = ObjectTemplate(setup)
    patient = {"PatientID": "ANOTHER", "PatientName": "Test^Other"}
    exam = UnspooledExam(as_device(setup, "LOAD0007", "90007"), Choice(patient=patient), "90007")
    template.add_to(exam)
    template.add_to(exam)
    image = exam.images[-1]

    def read(syntax):
        header = file_header(image.sop_class, image.uid, syntax, setup.profile.identity)
        with template.open(exam.plan, image, syntax) as data:
            return pydicom.dcmread(BytesIO(header + data.read()))

    return exam, image, read


@pytest.mark.parametrize(
    ("device", "kind"),
    [
        *(("cs1", "cr"), ("maxxvue", "dx"), ("mx1", "us"), ("mx1", "cine")),
        *(("ecg-gateway", "ecg"), ("generic", "ecg")),
    ],
)
def test_each_image_is_its_own_in_every_syntax(offline, device, kind):
    offline.site["devices"][device]["object"] = kind
    offline.site["devices"]["mx1"]["pixels"]["cine"] = {"rows": 64, "columns": 64, "seconds": 0.1}
    exam, image, read = second_image(offline, device)
    for syntax in exam.profile.syntaxes_of(kind):
        made = read(syntax)
        assert (made.SOPInstanceUID, made.SeriesInstanceUID) == (image.uid, image.series.uid)
        assert (made.StudyInstanceUID, made.InstanceNumber) == (exam.plan.study.uid, 2)
        assert (made.PatientID, made.PatientName) == ("ANOTHER", "Test^Other")
        if "WaveformSequence" in made:
            assert made.waveform_array(0).any()
        elif UID(syntax).is_compressed:
            assert made["PixelData"].is_undefined_length and b"\xff\xd8" in made.PixelData
            assert (made.LossyImageCompression == "01") == (syntax == JPEG_BASELINE)
        else:
            assert np.array_equal(made.pixel_array, read(EXPLICIT).pixel_array)


@pytest.mark.parametrize("device", ["cs1", "maxxvue", "mx1", "generic"])
def test_every_attribute_is_as_in_an_exam(offline, device, monkeypatch):
    made = []

    def encode_and_note(profile, plan, instance):
        made.append(instance)
        return encode_instance(profile, plan, instance)

    monkeypatch.setattr("appliance.load.template.encode_instance", encode_and_note)
    exam, image, read = second_image(offline, device)
    slow = b"".join(encode_instance(exam.profile, exam.plan, replace(made[0], image=image)))
    assert list(read(EXPLICIT)) == list(pydicom.dcmread(BytesIO(slow), force=True))
