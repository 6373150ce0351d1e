"""Keeps one association's film session, and checks it against PS3.4 annex H."""

import numpy as np
from pydicom.dataset import Dataset
from pydicom.uid import generate_uid

from appliance.config.printing import boxes_on, check_layout
from appliance.dicom.attributes import Attributes, text
from appliance.dimse.printing import FILM_BOX, FILM_SESSION, IMAGE_BOX, PRESENTATION_LUT
from appliance.dimse.status import NO_SUCH_INSTANCE
from appliance.imaging.picture import Pixels
from appliance.lab.film import Film, film_size_mm
from appliance.objects.facts import reference

INVALID_VALUE, NO_SUCH_CLASS = 0x0106, 0x0118
_MISSING, _SECOND_SESSION = 0x0120, 0x0210


class Refusal(Exception):
    """The printer refuses a request, with this status code and Error Comment."""

    def __init__(self, code: int, comment: str) -> None:
        super().__init__(comment)
        self.code = code


class PrintJob:
    """The film session, film boxes, image boxes and Presentation LUTs of one association.

    Each method raises Refusal for a request that the printer does not accept.
    """

    def __init__(self) -> None:
        self.session: tuple[str, Attributes] | None = None
        self._films: dict[str, Film] = {}
        self._boxes: dict[str, tuple[str, int]] = {}
        self._luts: dict[str, Pixels | None] = {}

    def create(self, sop_class: str, uid: str, attributes: Attributes, raw: Dataset) -> Attributes:
        """Create a film session, film box or Presentation LUT (N-CREATE).

        Returns the attributes that the reply must add: for a film box, its image boxes.
        """
        if sop_class == FILM_BOX:
            return self._create_film(uid, attributes)
        if sop_class == PRESENTATION_LUT:
            self._luts[uid] = _lut_entries(raw)
        elif sop_class != FILM_SESSION:
            raise Refusal(NO_SUCH_CLASS, "This SOP class cannot be created")
        elif self.session:
            raise Refusal(_SECOND_SESSION, "There is a film session already")
        else:
            self.session = uid, attributes
        return {}

    def set(self, uid: str, attributes: Attributes, raw: Dataset) -> None:
        """Change the film session or a film box, or put an image into an image box (N-SET)."""
        if self.session and self.session[0] == uid:
            self.session[1].update(attributes)
        elif uid in self._films:
            attributes.pop("ImageDisplayFormat", None)
            self._films[uid].attributes.update(attributes)
        elif uid in self._boxes and self._boxes[uid][0] in self._films:
            self._put_image(*self._boxes[uid], raw)
        else:
            raise Refusal(NO_SUCH_INSTANCE, "No such box or session")

    def films(self, uid: str) -> list[Film]:
        """Return the film of the film box with this UID, or all films for the session's UID."""
        if self.session and self.session[0] == uid:
            return list(self._films.values())
        if uid not in self._films:
            raise Refusal(NO_SUCH_INSTANCE, "No such film box")
        return [self._films[uid]]

    def delete(self, uid: str) -> None:
        """Delete the film session, a film box or a Presentation LUT (N-DELETE)."""
        if self.session and self.session[0] == uid:
            self.session, self._films = None, {}
        elif uid in self._films or uid in self._luts:
            self._films.pop(uid, None)
            self._luts.pop(uid, None)
        else:
            raise Refusal(NO_SUCH_INSTANCE, "No film session, film box or LUT has this UID")

    def _create_film(self, uid: str, attributes: Attributes) -> Attributes:
        if not self.session or _referenced(attributes, "FilmSession") != self.session[0]:
            raise Refusal(_MISSING, "The film box names no film session of this association")
        layout = text(attributes, "ImageDisplayFormat")
        lut = _referenced(attributes, "PresentationLUT")
        try:
            known = check_layout(layout) == layout
        except ValueError:
            known = False
        if not known:
            raise Refusal(INVALID_VALUE, "No such Image Display Format")
        if (size := text(attributes, "FilmSizeID")) and not film_size_mm(size):
            raise Refusal(INVALID_VALUE, "No such Film Size ID")
        if lut and lut not in self._luts:
            raise Refusal(INVALID_VALUE, "No such Presentation LUT")
        self._films[uid] = Film(attributes, self._luts.get(lut))
        boxes = [generate_uid(None) for _ in range(sum(boxes_on(layout)))]
        self._boxes |= {box: (uid, position) for position, box in enumerate(boxes, start=1)}
        return {"ReferencedImageBoxSequence": [reference(IMAGE_BOX, box) for box in boxes]}

    def _put_image(self, film_box: str, position: int, box: Dataset) -> None:
        if box.get("ImageBoxPosition") != position:
            raise Refusal(INVALID_VALUE, f"This is the box at position {position}")
        [image], film = box.BasicGrayscaleImageSequence, self._films[film_box]
        bits = image.BitsStored
        if (image.BitsAllocated, bits) not in ((8, 8), (16, 12)):
            raise Refusal(INVALID_VALUE, "Bits Stored/Allocated must be 8/8 or 12/16")
        if film.lut is not None and len(film.lut) != 1 << bits:
            raise Refusal(INVALID_VALUE, "The Presentation LUT does not fit the image's bits")
        sample = _word_dtype(box) if image.BitsAllocated == 16 else "u1"
        pixels = np.frombuffer(image.PixelData, sample, image.Rows * image.Columns)
        down, across = image.get("PixelAspectRatio") or (1, 1)
        is_reversed = box.get("Polarity") == "REVERSE"
        inverse = (image.PhotometricInterpretation == "MONOCHROME1") != is_reversed
        film.put(position, pixels.reshape(image.Rows, image.Columns), bits, inverse, down / across)


def _referenced(attributes: Attributes, what: str) -> str:
    items = attributes.get(f"Referenced{what}Sequence") or [{}]
    return text(items[0], "ReferencedSOPInstanceUID")


def _word_dtype(dataset: Dataset) -> str:
    """Return the numpy type of a 16-bit word in the data set's byte order."""
    return "<u2" if dataset.original_encoding[1] else ">u2"


def _lut_entries(lut: Dataset) -> Pixels | None:
    """Return the entries of a Presentation LUT, scaled from 0 to 1.

    Returns None if the LUT gives only a shape, which this printer takes as a straight line.
    """
    if not lut.get("PresentationLUTSequence"):
        return None
    [table] = lut.PresentationLUTSequence
    data = table.LUTData
    entries = np.frombuffer(data, _word_dtype(lut)) if isinstance(data, bytes) else np.array(data)
    return np.asarray(np.clip(entries / ((1 << table.LUTDescriptor[2]) - 1), 0, 1))
