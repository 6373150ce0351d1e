"""Makes an image object from an exam and a picture."""

from pydicom.dataset import Dataset
from pydicom.valuerep import format_number_as_ds

from appliance.exam.order import Attributes
from appliance.exam.plan import Exam, Image
from appliance.imaging.picture import Picture
from appliance.objects.datasets import to_dataset
from appliance.objects.facts import exam_facts, image_facts
from appliance.objects.fitting import fit
from appliance.objects.rules import select
from appliance.profiles.schema import Profile


def image_attributes(profile: Profile, exam: Exam, image: Image, picture: Picture) -> Attributes:
    object_type = profile.objects[image.series.object_type]
    facts = exam_facts(exam, object_type.modality) | image_facts(image) | _picture_facts(picture)
    return select(profile, object_type.modules, facts)


def build_image(profile: Profile, exam: Exam, image: Image, picture: Picture) -> Dataset:
    attributes = image_attributes(profile, exam, image, picture)
    attributes |= {"SOPClassUID": image.sop_class, "SOPInstanceUID": image.uid}
    if exam.charset:
        attributes["SpecificCharacterSet"] = exam.charset
    dataset = to_dataset(fit(attributes | _pixel_module(picture), exam.charset)[0], exam.charset)
    dataset.add_new("PixelData", "OW", picture.pixels.astype("<u2", copy=False).tobytes())
    return dataset


def _pixel_module(picture: Picture) -> Attributes:
    return {
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": picture.photometric,
        "Rows": picture.pixels.shape[0],
        "Columns": picture.pixels.shape[1],
        "BitsAllocated": 16,
        "BitsStored": picture.bits,
        "HighBit": picture.bits - 1,
        "PixelRepresentation": 0,
    }


def _picture_facts(picture: Picture) -> Attributes:
    view = picture.view
    centre, width = picture.window()
    spacing = [format_number_as_ds(float(step)) for step in picture.spacing_mm or ()]
    return {
        "BodyPartExamined": view.body_part or None,
        # Required, if only empty, unless the body part is known to be unpaired (PS3.3 C.7.3.1).
        "Laterality": None if view.body_part else "",
        "ViewPosition": view.position or None,
        "PatientOrientation": list(view.orientation),
        "KVP": view.kvp,
        "XRayTubeCurrent": view.milliamperes,
        "ExposureTime": view.milliseconds,
        "Exposure": round(view.microampere_seconds / 1000),
        "ExposureInuAs": view.microampere_seconds,
        "DistanceSourceToDetector": view.source_to_detector_mm,
        "DistanceSourceToPatient": view.source_to_patient_mm,
        "ImagerPixelSpacing": spacing,
        "PixelSpacing": spacing,
        "WindowCenter": centre,
        "WindowWidth": width,
        "LossyImageCompression": "01" if picture.lossy else "00",
        "BurnedInAnnotation": {True: "YES", False: "NO", None: None}[picture.burned_in_text],
        "ImageComments": "Test image made by Standin. Not for diagnosis.",
    }
