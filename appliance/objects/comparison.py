"""How an object that a peer gave back differs from the one that it was sent."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from itertools import zip_longest
from typing import Any

import numpy as np
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.filereader import read_dataset
from pydicom.uid import UID

from appliance.dicom.attributes import Attributes
from appliance.dicom.datasets import decode, vr_of
from appliance.dicom.elements import swap_words
from appliance.dicom.terms import JPEG_BASELINE
from appliance.imaging.decoding import decoded_frames

# They follow the encoding, which a peer may change. The text and the pixels show what that did.
_OF_THE_ENCODING = ("SpecificCharacterSet", "PlanarConfiguration", "PixelData")
# Two decoders of one lossy stream differ, mostly in how they spread the colour.
_LOSSY_MEAN_ERROR = 2


@dataclass(frozen=True)
class Difference:
    # The attribute's keyword or tag, without the sequences that it is in.
    name: str
    words: str


def differences(sent: bytes, sent_syntax: str, back: bytes, back_syntax: str) -> list[Difference]:
    """What the peer has added is none. Raises ValueError if `back` is no data set."""
    before, after = (
        dict(_flat(decode(*one).attributes)) for one in ((sent, sent_syntax), (back, back_syntax))
    )
    is_decoded = sent_syntax == JPEG_BASELINE != back_syntax
    found = [
        _changed(path, value, after.get(path))
        for path, value in before.items()
        if value != after.get(path, "")
        and path not in _OF_THE_ENCODING
        and not (is_decoded and path == "PhotometricInterpretation")
    ]
    original, copy = _dataset(sent, sent_syntax), _dataset(back, back_syntax)
    if "PixelData" in original and (words := _pixel_difference(original, copy, is_decoded)):
        found.append(Difference("PixelData", words))
    kept = dict(_opaque(copy))
    for (name, path), value in _opaque(original):
        if (name, path) not in kept:
            found.append(Difference(name, f"{name} is gone"))
        elif value is not None and kept[name, path] not in (value, None):
            found.append(Difference(name, f"{name} has other bytes"))
    return found


def _flat(attributes: Attributes, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for keyword, value in attributes.items():
        if vr_of(keyword) == "SQ":
            for number, item in enumerate(value, start=1):
                yield from _flat(item, f"{prefix}{keyword}[{number}].")
        else:
            values = value if isinstance(value, list) else [value]
            yield prefix + keyword, "\\".join(_plain(one, vr_of(keyword)) for one in values)


def _plain(value: object, vr: str) -> str:
    """One spelling for values that mean the same."""
    if vr in ("DS", "IS"):
        with suppress(ValueError):
            return f"{float(str(value)):.15g}"
    return str(value).rstrip("^=") if vr == "PN" else str(value)


def _changed(path: str, before: str, after: str | None) -> Difference:
    name = path.rpartition(".")[2]
    if after is None:
        return Difference(name, f"{path} is gone")
    return Difference(name, f"{path} was '{before[:80]}' and is '{after[:80]}'")


def _dataset(encoded: bytes, syntax: str) -> Dataset:
    kind = UID(syntax)
    dataset = read_dataset(BytesIO(encoded), kind.is_implicit_VR, kind.is_little_endian)
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = kind
    return dataset


def _opaque(dataset: Dataset) -> Iterator[tuple[tuple[str, str], bytes | None]]:
    """What `decode` passes over: bytes, overlays and private elements. It uses the data set up."""
    dataset.pop("PixelData", None)
    try:
        if not dataset.file_meta.TransferSyntaxUID.is_little_endian:
            swap_words(dataset)
        yield from _opaque_in(dataset, "")
    # pydicom raises all manner of things at bytes that make no sense.
    except Exception as error:
        raise ValueError(str(error)) from error


def _opaque_in(dataset: Dataset, prefix: str) -> Iterator[tuple[tuple[str, str], bytes | None]]:
    for element in dataset:
        path = f"{prefix}{element.tag}"
        if element.VR == "SQ" and not element.is_private:
            for number, item in enumerate(element.value):
                yield from _opaque_in(item, f"{path}{number}")
        elif element.is_private or isinstance(element.value, bytes):
            # Once a private element has lost its VR, only that it is there can be told.
            is_bytes = isinstance(element.value, bytes) and element.VR != "UN"
            yield (element.keyword or str(element.tag), path), element.value if is_bytes else None


def _pixel_difference(original: Dataset, copy: Dataset, is_decoded: bool) -> str:
    if "PixelData" not in copy:
        return "the pixels are gone"
    changed = 0
    try:
        for ours, theirs in zip_longest(decoded_frames(original), decoded_frames(copy)):
            if ours is None or theirs is None or ours.shape != theirs.shape:
                return "the pixels have another size, or another number of frames"
            if not is_decoded or np.abs(ours.astype(np.int16) - theirs).mean() > _LOSSY_MEAN_ERROR:
                changed += int(np.count_nonzero(ours != theirs))
    # So do the decoders.
    except Exception as error:
        return f"the pixels cannot be decoded ({error})"
    return f"the pixels differ in {changed} of their samples" if changed else ""
