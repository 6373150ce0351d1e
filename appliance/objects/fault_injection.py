"""Makes an object wrong on purpose while it is sent. The copy in the spool stays correct."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, cast

import numpy as np
from pydicom.dataset import Dataset

from appliance.dicom.datasets import declared_charset, to_dataset
from appliance.dicom.elements import recode
from appliance.dicom.terms import UTF_8
from appliance.exam.deliberate import DeliberateFault, InForce

# The wrong-charset fault needs this text, since pure ASCII reads the same in every character set.
NON_ASCII_TEXT = "Test: Zoë Müller"
DUPLICATE_COMMENT = "Deliberate duplicate: the negative of another image with this UID"
_OBJECT_FAULTS = (
    DeliberateFault.WRONG_PATIENT_ID,
    DeliberateFault.WRONG_CHARSET,
    DeliberateFault.MISSING_ATTRIBUTE,
)


@dataclass(frozen=True)
class FaultInjection:
    """The deliberate faults to apply to one object. Tests false if none would change it."""

    faults: InForce
    # The character set that the stored object is in, unless it declares another.
    charset: str
    warn: Callable[[str], None]
    # Whether to send a different picture, the negative, under the same SOP Instance UID.
    is_duplicate: bool = False

    def __bool__(self) -> bool:
        return self.is_duplicate or any(fault in self.faults for fault in _OBJECT_FAULTS)

    def change(self, dataset: Dataset, pixels: Iterator[bytes]) -> Iterator[bytes]:
        """Applies the faults to the data set, and returns the encoded pixels to write.

        Call this after the pixels are encoded, since encoding needs the correct attributes.
        """
        if self.is_duplicate:
            dataset.update(to_dataset({"ImageComments": DUPLICATE_COMMENT}, ""))
        if wrong_id := self.faults.get(DeliberateFault.WRONG_PATIENT_ID):
            dataset.update(to_dataset({"PatientID": wrong_id}, ""))
        if DeliberateFault.WRONG_CHARSET in self.faults:
            recode(dataset, UTF_8, kept_in=declared_charset(dataset, self.charset))
            dataset.update(to_dataset({"SeriesDescription": NON_ASCII_TEXT}, UTF_8))
            dataset.SpecificCharacterSet = "ISO_IR 100"
        keyword = self.faults.get(DeliberateFault.MISSING_ATTRIBUTE)
        if keyword == "PixelData" and "Rows" in dataset:
            return iter(())
        if keyword and not _remove(dataset, keyword):
            self.warn(f"The object has no {keyword} to leave out, so that fault does nothing.")
        return pixels

    def source(self, dataset: Dataset, source: BinaryIO) -> BinaryIO:
        """Returns the stream of pixels to encode: for a duplicate, their negative."""
        if not self.is_duplicate or dataset.get("BitsAllocated") not in (8, 16):
            return source
        bits = dataset.BitsAllocated if dataset.PixelRepresentation else dataset.BitsStored
        return cast(BinaryIO, _Negative(source, f"<u{dataset.BitsAllocated // 8}", bits))


def _remove(dataset: Dataset, keyword: str) -> int:
    """Removes the attribute at every depth, and returns how many were removed."""
    removed = dataset.pop(keyword, None) is not None
    items = (item for element in dataset if element.VR == "SQ" for item in element.value)
    return removed + sum(_remove(item, keyword) for item in items)


class _Negative(io.RawIOBase):
    """Inverts the samples of a pixel stream. Each read must ask for whole samples."""

    def __init__(self, source: BinaryIO, sample: str, bits: int) -> None:
        self._source, self._mask = source, np.array((1 << bits) - 1, sample)

    def read(self, size: int = -1) -> bytes:
        return bytes((np.frombuffer(self._source.read(size), self._mask.dtype) ^ self._mask).data)
