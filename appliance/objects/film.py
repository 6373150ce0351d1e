"""What a device asks of a printer: the film session, the film box and the images in it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pydicom
from pydicom.errors import InvalidDicomError

from appliance.config.printing import PrintSettings, boxes_on
from appliance.dicom.attributes import Attributes, text
from appliance.imaging.film import film_picture
from appliance.imaging.sources import read_picture
from appliance.kinds.image import pixel_module
from appliance.objects.rules import select
from appliance.profiles.schema import Printing, Profile

_KEYWORDS = {
    "layout": "ImageDisplayFormat",
    "copies": "NumberOfCopies",
    "priority": "PrintPriority",
    "medium": "MediumType",
    "destination": "FilmDestination",
    "label": "FilmSessionLabel",
    "orientation": "FilmOrientation",
    "film_size": "FilmSizeID",
    "magnification": "MagnificationType",
    "smoothing": "SmoothingType",
    "border_density": "BorderDensity",
    "empty_density": "EmptyImageDensity",
    "min_density": "MinDensity",
    "max_density": "MaxDensity",
    "trim": "Trim",
    "configuration": "ConfigurationInformation",
    "annotation_format": "AnnotationDisplayFormatID",
    "illumination": "Illumination",
    "ambient_light": "ReflectedAmbientLight",
    "polarity": "Polarity",
}


@dataclass(frozen=True)
class FilmPlan:
    policy: Printing
    session: Attributes
    film_box: Attributes
    image_box: Attributes
    # The site's settings that this device does not send.
    unused: tuple[str, ...]

    @property
    def boxes(self) -> int:
        return sum(boxes_on(self.film_box["ImageDisplayFormat"]))

    def consumption(self) -> Attributes:
        """Of one film and its copies, as an item of Film Consumption Sequence."""
        return {
            "NumberOfFilms": int(self.session.get("NumberOfCopies") or 1),
            "MediumType": self.session.get("MediumType"),
            "FilmSizeID": self.film_box.get("FilmSizeID"),
        }

    def lut(self) -> Attributes:
        """A straight line: the window is already in the pixels."""
        entries = 1 << self.policy.bits
        table = {
            "LUTDescriptor": [entries, 0, 12],
            "LUTExplanation": "LINEAR",
            "LUTData": np.rint(np.linspace(0, 4095, entries)).astype("<u2").tobytes(),
        }
        return {"PresentationLUTSequence": [table]}

    def box_with(self, position: int, file: Path, patient: Attributes) -> Attributes:
        name = text(patient, "PatientName").partition("=")[0].replace("^", " ")
        caption = f"{name}  {text(patient, 'PatientID')}" if self.policy.caption else ""
        header = pydicom.dcmread(file, stop_before_pixels=True)
        # A scanner's screen is shown as it is; all else needs a window.
        picture = film_picture(
            read_picture(file), self.policy.bits, header.BitsAllocated > 8, caption
        )
        allocated = 8 if picture.bits == 8 else 16
        image = pixel_module(picture, allocated)
        image["PixelData"] = picture.pixels.astype(f"<u{allocated // 8}").tobytes()
        box = dict(self.image_box)
        down, across = (round(1000 * step) for step in picture.spacing_mm or (1, 1))
        # Required where pixels are not square, and some devices send it always.
        if box.pop("PixelAspectRatio", None) or down != across:
            image["PixelAspectRatio"] = [1, 1] if down == across else [down, across]
        return box | {"ImageBoxPosition": position, "BasicGrayscaleImageSequence": [image]}


def is_too_deep(file: Path) -> bool:
    """A replayed image may be. A file that is damaged is found out when it is to be printed."""
    try:
        header = pydicom.dcmread(file, stop_before_pixels=True, specific_tags=["BitsAllocated"])
        return bool(header.get("BitsAllocated", 0) > 16)
    except (OSError, EOFError, ValueError, InvalidDicomError):
        return False


def plan_film(profile: Profile, settings: PrintSettings) -> FilmPlan:
    policy = profile.print
    assert policy, "only a device that prints queues a film"
    given = {name: value for name, value in settings if name in _KEYWORDS and value is not None}
    facts = {
        _KEYWORDS[name]: ("NO", "YES")[value] if isinstance(value, bool) else value
        for name, value in given.items()
    }
    session, film_box, image_box = (
        select(
            profile,
            modules,
            {"ImageDisplayFormat": "STANDARD\\1,1", "PixelAspectRatio": [1, 1]} | facts,
        )
        for modules in (policy.session, policy.film_box, policy.image_box)
    )
    sent = session | film_box | image_box
    unused = tuple(name for name in given if _KEYWORDS[name] not in sent)
    return FilmPlan(policy, session, film_box, image_box, unused)
