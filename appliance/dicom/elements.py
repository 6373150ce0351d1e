"""Changes the byte order or the character set of a data set's elements, in place."""

import numpy as np
from pydicom.dataset import Dataset
from pydicom.multival import MultiValue
from pydicom.valuerep import CUSTOMIZABLE_CHARSET_VR

from appliance.dicom.charset_selection import fit
from appliance.dicom.charsets import decode_text, encode_text
from appliance.dicom.datasets import text_element

_WORD_BYTES = {"OW": 2, "OF": 4, "OL": 4, "OD": 8, "OV": 8}


def swap_words(dataset: Dataset) -> None:
    """Reverses the byte order of all OW, OF, OL, OD and OV values, at any depth.

    pydicom swaps numbers by itself, but not the values that it holds as bytes.
    """
    for element in dataset.iterall():
        if element.VR in _WORD_BYTES and element.value:
            element.value = swapped(element.value, element.VR)


def swapped(value: bytes, vr: str) -> bytes:
    """Returns the value with each word's bytes reversed, or unchanged if the VR has no words."""
    if vr not in _WORD_BYTES:
        return value
    return np.frombuffer(value, f"u{_WORD_BYTES[vr]}").byteswap().tobytes()


def recode(dataset: Dataset, charset: str, kept_in: str | None = None) -> list[str]:
    """Encodes all text in `charset`, and returns a warning for each text that does not fit.

    If the data set has been through `keep_text_bytes`, give its present character set as `kept_in`.
    """
    warnings = []
    for element in list(dataset):
        if element.VR == "SQ":
            for item in element.value:
                warnings += recode(item, charset, kept_in)
        elif element.VR in CUSTOMIZABLE_CHARSET_VR and element.value:
            value = element.value
            if kept_in is not None:
                raw = getattr(value, "original_string", value)
                text = decode_text(raw, kept_in)[0].rstrip(" ")
            else:
                text = "\\".join(map(str, value)) if isinstance(value, MultiValue) else str(value)
            fitted, lost = fit({element.keyword: text}, charset)
            encoded = encode_text(fitted[element.keyword], charset)
            dataset[element.tag] = text_element(element.tag, element.VR, encoded)
            warnings += lost
    return warnings
