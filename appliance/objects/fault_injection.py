"""Makes an object wrong on purpose, as it is sent. The spool keeps the right one."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, cast

import numpy as np
from pydicom.dataset import Dataset

from appliance.dicom.datasets import to_dataset
from appliance.dicom.elements import recode
from appliance.dicom.terms import UTF_8
from appliance.exam.deliberate import DeliberateFault, InForce

# Text that is all ASCII reads the same in every character set.
NON_ASCII_TEXT = "Test: Zoë Müller"
DUPLICATE_COMMENT = "Deliberate duplicate: the negative of another image with this UID"
_OF_THE_OBJECT = (
    DeliberateFault.WRONG_PATIENT_ID,
    DeliberateFault.WRONG_CHARSET,
    DeliberateFault.MISSING_ATTRIBUTE,
)


@dataclass(frozen=True)
class FaultInjection:
    faults: InForce
    # Of the object as it is.
    charset: str
    warn: Callable[[str], None]
    # It is to be another picture under the same UID.
    is_duplicate: bool = False

    def __bool__(self) -> bool:
        return self.is_duplicate or any(fault in self.faults for fault in _OF_THE_OBJECT)

    def change(self, dataset: Dataset, pixels: Iterator[bytes]) -> Iterator[bytes]:
        """After the pixels are encoded, which needs the right attributes. Gives them back."""
        if self.is_duplicate:
            dataset.update(to_dataset({"ImageComments": DUPLICATE_COMMENT}, ""))
        if wrong_id := self.faults.get(DeliberateFault.WRONG_PATIENT_ID):
            dataset.update(to_dataset({"PatientID": wrong_id}, ""))
        if DeliberateFault.WRONG_CHARSET in self.faults:
            recode(dataset, UTF_8, kept_in=self.charset)
            dataset.update(to_dataset({"SeriesDescription": NON_ASCII_TEXT}, UTF_8))
            dataset.SpecificCharacterSet = "ISO_IR 100"
        keyword = self.faults.get(DeliberateFault.MISSING_ATTRIBUTE)
        if keyword == "PixelData" and "Rows" in dataset:
            return iter(())
        if keyword and not _remove(dataset, keyword):
            self.warn(f"The object has no {keyword} to leave out, so that fault does nothing.")
        return pixels

    def source(self, dataset: Dataset, source: BinaryIO) -> BinaryIO:
        if not self.is_duplicate or dataset.get("BitsAllocated") not in (8, 16):
            return source
        bits = dataset.BitsAllocated if dataset.PixelRepresentation else dataset.BitsStored
        return cast(BinaryIO, _Negative(source, f"<u{dataset.BitsAllocated // 8}", bits))


def _remove(dataset: Dataset, keyword: str) -> int:
    """At any depth. Gives how many there were."""
    own = dataset.pop(keyword, None) is not None
    items = (item for element in dataset if element.VR == "SQ" for item in element.value)
    return own + sum(_remove(item, keyword) for item in items)


class _Negative(io.RawIOBase):
    """It is read in whole samples."""

    def __init__(self, source: BinaryIO, sample: str, bits: int) -> None:
        self._source, self._mask = source, np.array((1 << bits) - 1, sample)

    def read(self, size: int = -1) -> bytes:
        return bytes((np.frombuffer(self._source.read(size), self._mask.dtype) ^ self._mask).data)
