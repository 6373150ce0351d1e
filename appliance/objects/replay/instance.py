"""Makes one of the user's image objects part of an exam, as if it had just been acquired."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from pydicom import config
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset
from pydicom.multival import MultiValue
from pydicom.tag import Tag
from pydicom.uid import UID

from appliance.dicom._readings import Readings
from appliance.dicom.charset_selection import choose_charset, fit, lacking_in
from appliance.dicom.datasets import declared_charset, encode, to_dataset
from appliance.dicom.elements import _recode, _texts_beyond_ascii, read_text, swap_words
from appliance.dicom.pixel_data import PixelElement
from appliance.dicom.terms import EXPLICIT, is_uid
from appliance.errors import InputError
from appliance.exam.plan import Exam, Image
from appliance.imaging._source import pixel_keyword, stored_pixels, surveyed_source
from appliance.imaging.decoding import decoded_frames, frame_count, is_lossy
from appliance.imaging.limits import check_length, reading
from appliance.objects.builder import with_sop_common
from appliance.objects.facts import exam_facts, image_facts
from appliance.objects.replay._sequences import open_sequences
from appliance.objects.replay.deidentify import Deidentifier
from appliance.objects.rules import select
from appliance.profiles.schema import Profile

_PIXEL_KEYWORDS = {"PixelData": "OW", "FloatPixelData": "OF", "DoubleFloatPixelData": "OD"}


def pixel_bytes(source: Dataset, name: str) -> int:
    """Returns the decoded size of all frames. Raises InputError for a non-image or a huge image."""
    needed = ("SOPClassUID", "Rows", "Columns", "BitsAllocated")
    if not all(map(source.get, needed)) or not any(key in source for key in _PIXEL_KEYWORDS):
        raise InputError(f"{name} holds no pixels: it is not an image, or it is cut short.")
    if not is_uid(source.SOPClassUID):
        raise InputError(f"{name} has no usable SOP Class UID.")
    samples = source.Rows * source.Columns * (source.get("SamplesPerPixel") or 1)
    size: int = math.ceil(samples * frame_count(source) * source.BitsAllocated / 8)
    check_length(name, size)
    return size


class Replayed:
    """One of the user's images, de-identified and given new UIDs for an exam.

    `round` counts the passes through the user's files. Each pass makes new series. With a `device`,
    text that the exam's character set lacks makes the image take another of that device's sets.
    """

    def __init__(
        self, file: BinaryIO, exam: Exam, round: int, device: Profile | None = None
    ) -> None:
        self._exam = exam
        with reading("the object"):
            self._source = source = _with_station_title(file)
            open_sequences(source)
            # A name that is misread would not be found in the text that is kept.
            readings = Readings()
            misread = read_text(source, readings)
            self.size = pixel_bytes(source, "The object")
            self._dataset = dataset = self._without_pixels()
            for keyword in ("SOPInstanceUID", "SeriesInstanceUID"):
                setattr(dataset, keyword, dataset.get(keyword) or "1.2")
            salt = f"{exam.step_uid} {round}"
            Deidentifier(source, salt, exam.study.uid, exam.started.date(), readings).clean(dataset)
        self.sop_class, self.uid = str(dataset.SOPClassUID), str(dataset.SOPInstanceUID)
        self.series_uid = str(dataset.SeriesInstanceUID)
        self.rows, self.columns = int(dataset.Rows), int(dataset.Columns)
        described = dataset.get("SeriesDescription") or UID(self.sop_class).name
        # A backslash in the description has split it into several values.
        self.protocol = (
            " ".join(described) if isinstance(described, MultiValue) else str(described)
        )[:64]
        self._charset = self._charset_among(device) if device else exam.charset
        self.warnings = [*misread, *_recode(dataset, self._charset, None)]

    def parts(self, profile: Profile, image: Image) -> Iterator[bytes]:
        """Yields the data set, with the exam's attributes, in explicit VR little endian."""
        assert profile.replay, "only a device that replays gets here"
        exam, dataset, modules = self._exam, self._dataset, profile.replay.modules
        for keyword in profile.rules(*modules):
            dataset.pop(Tag(keyword), None)
        facts = exam_facts(exam, exam.modality) | image_facts(image)
        # The exam's text is the same in all of its images, whatever their character sets.
        attributes = fit(select(profile, modules, facts), exam.charset)[0]
        attributes.pop("SpecificCharacterSet", None)
        attributes = with_sop_common(attributes, replace(exam, charset=self._charset), image)
        dataset.update(to_dataset(fit(attributes, self._charset)[0], self._charset))
        # The site's attributes bring in the General Equipment module, which requires Manufacturer.
        dataset.setdefault("Manufacturer", "Standin")
        with reading("the object"):
            pixels = self._pixels()
            yield encode(dataset, EXPLICIT)
            yield from pixels

    def _charset_among(self, device: Profile) -> str:
        """Returns the set that holds the exam's text, and the most of the image's own."""
        exam, own = self._exam, {"": list(_texts_beyond_ascii(self._dataset))}
        if not (device.replay and lacking_in(own, exam.charset)):
            return exam.charset
        facts = exam_facts(exam, exam.modality)
        given = fit(select(device, device.replay.modules, facts, complete=False), exam.charset)[0]
        offered = [charset for charset in device.charsets if not lacking_in(given, charset)]
        declared = declared_charset(self._source, "")
        return choose_charset([exam.charset, *offered], declared, given, own)

    def _without_pixels(self) -> Dataset:
        source = self._source
        # Read the elements now, while the source's character set and byte order are known.
        tags = [tag for tag in list(source.keys()) if tag.group < 0x7FE0 and not tag.is_private]
        dataset = Dataset({tag: source[tag] for tag in tags})
        if not source.file_meta.TransferSyntaxUID.is_little_endian:
            swap_words(dataset)
        return dataset

    def _pixels(self) -> Iterator[bytes]:
        """Returns the pixel element in pieces, having first changed the data set to match."""
        source, dataset = self._source, self._dataset
        keyword = pixel_keyword(source)
        vr = "OB" if source.BitsAllocated <= 8 else _PIXEL_KEYWORDS[keyword]
        syntax = source.file_meta.TransferSyntaxUID
        if is_lossy(source):
            dataset.LossyImageCompression = "01"
        if not syntax.is_compressed and (syntax.is_little_endian or source.BitsAllocated == 1):
            return _element(vr, keyword, *stored_pixels(source))
        if source.get("SamplesPerPixel") == 3:
            dataset.add_new("PhotometricInterpretation", "CS", "RGB")
            dataset.add_new("PlanarConfiguration", "US", 0)
        kind = "f" if keyword != "PixelData" else "i" if source.PixelRepresentation else "u"
        sample = f"<{kind}{source.BitsAllocated // 8}"
        frames = (frame.astype(sample).tobytes() for frame in decoded_frames(source))
        return _element(vr, keyword, self.size, frames)


def _with_station_title(file: BinaryIO) -> Dataset:
    """Opens the file, and keeps the AE title of the station that wrote it, so that it is hidden."""
    source, found = surveyed_source(file)
    tag = Tag("SourceApplicationEntityTitle")
    title = DataElement(tag, "AE", found.meta.get(tag, ""), validation_mode=config.IGNORE)
    source.file_meta.add(title)
    return source


def _element(vr: str, keyword: str, size: int, frames: Iterator[bytes]) -> Iterator[bytes]:
    yield PixelElement(vr, size + size % 2, Tag(keyword)).header(EXPLICIT)
    left = size
    for frame in frames:
        left -= len(frame)
        yield frame
    if left:
        raise ValueError("its frames do not have the size and number that it declares")
    yield bytes(size % 2)
