"""Encodes one of our own files in the transfer syntax that a peer accepted."""

from io import BytesIO
from typing import BinaryIO

import imagecodecs
import numpy as np
import pydicom
from pydicom import uid
from pydicom.dataset import Dataset
from pydicom.encaps import encapsulate

from appliance.objects.datasets import encode, keep_text_bytes
from appliance.objects.files import DicomFile

# .70 is first-order prediction by definition. For .57 another predictor shows up a decoder that
# takes the two for the same.
_PREDICTORS = {uid.JPEGLosslessSV1: 1, uid.JPEGLossless: 6}


def open_dataset(file: DicomFile, syntax: str) -> BinaryIO:
    """The bytes of the data set, from the stream's position to its end."""
    if syntax == file.syntax:
        stream = file.path.open("rb")
        stream.seek(file.offset)
        return stream
    dataset = pydicom.dcmread(file.path)
    keep_text_bytes(dataset)
    if syntax == uid.ExplicitVRBigEndian:
        _swap_words(dataset)
    elif syntax in _PREDICTORS:
        _compress(dataset, _PREDICTORS[uid.UID(syntax)])
    return BytesIO(encode(dataset, syntax))


def _swap_words(dataset: Dataset) -> None:
    for element in dataset.iterall():
        if element.VR == "OW" and element.value:
            element.value = np.frombuffer(element.value, "<u2").byteswap().tobytes()


def _compress(dataset: Dataset, predictor: int) -> None:
    pixels = np.frombuffer(dataset.PixelData, "<u2").reshape(dataset.Rows, dataset.Columns)
    # Decoders take the size of a sample from the stream, and ours are two bytes.
    precision = max(dataset.BitsStored, 9)
    stream = imagecodecs.jpeg8_encode(
        pixels, lossless=True, predictor=predictor, bitspersample=precision
    )
    dataset.add_new("PixelData", "OB", encapsulate([bytes(stream)]))
    dataset["PixelData"].is_undefined_length = True
