"""Makes an image object from an exam and a picture."""

from collections.abc import Iterator

import numpy as np
from pydicom.dataset import Dataset

from appliance.dicom.attributes import Attributes
from appliance.dicom.charset_selection import fit
from appliance.dicom.datasets import encode, to_dataset
from appliance.dicom.pixel_data import PixelElement
from appliance.dicom.terms import EXPLICIT
from appliance.exam.plan import Exam, Image
from appliance.imaging.picture import Picture, Pixels
from appliance.objects.facts import exam_facts, image_facts
from appliance.objects.picture_facts import picture_facts
from appliance.objects.private import add_private
from appliance.objects.rules import select
from appliance.profiles.schema import Profile

_OVERLAY = 0x6000_0000


def image_attributes(profile: Profile, exam: Exam, image: Image, picture: Picture) -> Attributes:
    object_type = profile.objects[image.object_type]
    facts = exam_facts(exam, object_type.modality) | image_facts(image)
    return select(profile, object_type.modules, facts | picture_facts(picture, object_type.pixels))


def identified(attributes: Attributes, exam: Exam, image: Image) -> Attributes:
    """With the SOP Common module."""
    charset = {"SpecificCharacterSet": exam.charset} if exam.charset else {}
    return attributes | charset | {"SOPClassUID": image.sop_class, "SOPInstanceUID": image.uid}


def build_image(profile: Profile, exam: Exam, image: Image, picture: Picture) -> Dataset:
    """A loop comes without its Pixel Data, which `image_parts` makes frame by frame."""
    attributes = identified(image_attributes(profile, exam, image, picture), exam, image)
    is_radiograph = profile.objects[image.object_type].pixels.kind == "radiograph"
    attributes |= pixel_module(picture, 16 if is_radiograph else 8)
    dataset = to_dataset(fit(attributes, exam.charset)[0], exam.charset)
    add_private(dataset, profile.private.get("image"))
    if profile.objects[image.object_type].overlay:
        _add_overlay(dataset)
    if not picture.loop:
        vr, sample = ("OW", "<u2") if is_radiograph else ("OB", "u1")
        dataset.add_new("PixelData", vr, picture.pixels.astype(sample, copy=False).tobytes())
    return dataset


def image_parts(profile: Profile, exam: Exam, image: Image, picture: Picture) -> Iterator[bytes]:
    """The data set in explicit VR little endian."""
    yield encode(build_image(profile, exam, image, picture), EXPLICIT)
    if picture.loop:
        size = picture.loop.count * picture.pixels.size
        yield PixelElement("OB", size + size % 2).header(EXPLICIT)
        yield from (frame.tobytes() for frame in picture.loop.frames())
        yield bytes(size % 2)


def pixel_module(picture: Picture, allocated: int) -> Attributes:
    in_colour = picture.pixels.ndim == 3
    return {
        "SamplesPerPixel": 3 if in_colour else 1,
        "PhotometricInterpretation": picture.photometric,
        **({"PlanarConfiguration": 0} if in_colour else {}),
        **({"NumberOfFrames": picture.loop.count} if picture.loop else {}),
        "Rows": picture.pixels.shape[0],
        "Columns": picture.pixels.shape[1],
        "BitsAllocated": allocated,
        "BitsStored": picture.bits,
        "HighBit": picture.bits - 1,
        "PixelRepresentation": 0,
    }


def _add_overlay(dataset: Dataset) -> None:
    bits = np.packbits(_frame_and_cross(dataset.Rows, dataset.Columns), bitorder="little").tobytes()
    # Rows, Columns, Type, Origin, Bits Allocated, Bit Position and Data have no keyword each.
    for element, vr, value in (
        (0x0010, "US", dataset.Rows),
        (0x0011, "US", dataset.Columns),
        (0x0040, "CS", "G"),
        (0x0050, "SS", [1, 1]),
        (0x0100, "US", 1),
        (0x0102, "US", 0),
        (0x3000, "OW", bits + bytes(len(bits) % 2)),
    ):
        dataset.add_new(_OVERLAY | element, vr, value)


def _frame_and_cross(rows: int, columns: int) -> Pixels:
    line, inset = max(1, min(rows, columns) // 400), min(rows, columns) // 20
    down, across = np.ogrid[:rows, :columns]
    from_edge = np.minimum(
        np.minimum(down, rows - 1 - down), np.minimum(across, columns - 1 - across)
    )
    off_down, off_across = abs(down - rows // 2), abs(across - columns // 2)
    cross = (np.minimum(off_down, off_across) < line) & (np.maximum(off_down, off_across) < inset)
    return np.asarray(cross | (abs(from_edge - inset) < line))
