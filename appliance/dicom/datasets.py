"""Attributes to pydicom's data sets and bytes, and back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from io import BytesIO
from typing import Any

from pydicom import config
from pydicom.datadict import dictionary_VR, keyword_for_tag
from pydicom.dataelem import DataElement, RawDataElement
from pydicom.dataset import Dataset
from pydicom.filebase import DicomBytesIO
from pydicom.filereader import read_dataset
from pydicom.filewriter import write_dataset
from pydicom.tag import BaseTag, Tag
from pydicom.uid import UID
from pydicom.valuerep import CUSTOMIZABLE_CHARSET_VR, STR_VR, PersonName

from appliance.dicom.attributes import Attributes
from appliance.dicom.charsets import decode_text, encode_text
from appliance.dicom.terms import charset_name

# In these a backslash is a character, not a separator of values.
FREE_TEXT_VRS = ("LT", "ST", "UT")


@cache
def vr_of(keyword: str) -> str:
    return dictionary_VR(keyword).partition(" or ")[0]


def to_dataset(attributes: Attributes, charset: str) -> Dataset:
    """A data set to write. Its text is already bytes, so pydicom cannot change it."""

    def element(keyword: str, vr: str, value: Any) -> DataElement:
        if vr in CUSTOMIZABLE_CHARSET_VR:
            text = "\\".join(value) if isinstance(value, list) else value or ""
            return text_element(Tag(keyword), vr, encode_text(text, charset))
        # The dictionary gives tables and pixels a choice of VR. Bytes are words.
        chosen = "OW" if isinstance(value, bytes) else vr
        return DataElement(keyword, chosen, value, validation_mode=config.IGNORE)

    return _build(attributes, element)


def to_json_model(attributes: Attributes) -> dict[str, Any]:
    """The DICOM JSON model of PS3.18 annex F. A number that is not one comes out empty."""

    def element(keyword: str, vr: str, value: Any) -> DataElement:
        if keyword == "SpecificCharacterSet":
            value = "ISO_IR 192"
        try:
            checked = config.RAISE if vr in ("DS", "IS") else config.IGNORE
            return DataElement(keyword, vr, value, validation_mode=checked)
        except (TypeError, ValueError, OverflowError):
            return DataElement(keyword, vr, None)

    return _build(attributes, element).to_json_dict(suppress_invalid_tags=True)


def _build(attributes: Attributes, element: Callable[[str, str, Any], DataElement]) -> Dataset:
    dataset = Dataset()
    for keyword, value in attributes.items():
        vr = vr_of(keyword)
        if vr == "SQ":
            dataset.add_new(keyword, vr, [_build(item, element) for item in value or ()])
        else:
            dataset.add(element(keyword, vr, None if value == "" else value))
    return dataset


class _EncodedName(PersonName):
    """A name that pydicom writes as it is, without first splitting it at "=" bytes."""

    def __bool__(self) -> bool:
        return bool(self.original_string)

    def __len__(self) -> int:
        return len(self.original_string)


def text_element(tag: BaseTag, vr: str, encoded: bytes) -> DataElement:
    value = _EncodedName(encoded, validation_mode=config.IGNORE) if vr == "PN" else encoded
    return DataElement(tag, vr, value, already_converted=True)


def keep_text_bytes(dataset: Dataset) -> None:
    """Make a data set just read keep its text byte for byte in any transfer syntax."""
    for tag in list(dataset.keys()):
        element = dataset.get_item(tag)
        if isinstance(element, RawDataElement) and element.VR in CUSTOMIZABLE_CHARSET_VR:
            dataset[tag] = text_element(tag, element.VR, element.value or b"")
        elif element.VR == "SQ":
            for item in dataset[tag].value:
                keep_text_bytes(item)


def encode(dataset: Dataset, syntax: str) -> bytes:
    buffer = DicomBytesIO()
    buffer.is_implicit_VR = UID(syntax).is_implicit_VR
    buffer.is_little_endian = UID(syntax).is_little_endian
    write_dataset(buffer, dataset)
    return buffer.getvalue()


@dataclass
class Decoded:
    attributes: Attributes = field(default_factory=dict)
    charset: str = ""
    warnings: list[str] = field(default_factory=list)


def decode(encoded: bytes, syntax: str, charset: str | None = None) -> Decoded:
    """A peer's data set as it came, valid or not. `charset` overrides what it declares.

    Raises ValueError when the bytes are no data set at all.
    """
    decoded = Decoded()
    try:
        implicit, little = UID(syntax).is_implicit_VR, UID(syntax).is_little_endian
        dataset = read_dataset(BytesIO(encoded), implicit, little)
        decoded.charset = declared_charset(dataset, "") if charset is None else charset
        decoded.attributes = _read(dataset, decoded.charset, charset is not None, decoded.warnings)
    # pydicom raises all manner of things at bytes that make no sense.
    except Exception as error:
        raise ValueError(str(error) or type(error).__name__) from error
    if encoded and not dataset:
        raise ValueError("it holds no element")
    return decoded


def declared_charset(dataset: Dataset, inherited: str) -> str:
    value = dataset.get("SpecificCharacterSet")
    if not value:
        return inherited
    return charset_name(value if isinstance(value, str) else "\\".join(value))


def _read(dataset: Dataset, charset: str, forced: bool, warnings: list[str]) -> Attributes:
    attributes: Attributes = {}
    # Not elements(), which would convert those that are empty.
    for tag, element in list(dataset.items()):
        if not (keyword := _own_keyword(int(tag))):
            continue
        vr = vr_of(keyword)
        if vr == "SQ":
            attributes[keyword] = [
                _read(
                    item, charset if forced else declared_charset(item, charset), forced, warnings
                )
                for item in dataset[tag].value or ()
                if isinstance(item, Dataset)
            ]
        # Most of a worklist reply is empty, and converting that would double the time.
        elif element.value is None:
            attributes[keyword] = ""
        elif vr in STR_VR and isinstance(element.value, bytes):
            text, misfit = decode_text(element.value, charset)
            attributes[keyword] = _split(text, vr)
            if misfit:
                warnings.append(f"{keyword} {misfit}")
        # Most of a command is these.
        elif vr == "US" and _is_one_word(element):
            attributes[keyword] = int.from_bytes(element.value or b"", "little")
        else:
            attributes[keyword] = _plain_value(dataset, tag, keyword, warnings)
    return attributes


@lru_cache(maxsize=4096)
def _own_keyword(tag: int) -> str:
    """Private, unknown and repeating-group elements have none."""
    group = tag >> 16
    return "" if group & 0xFF00 in (0x5000, 0x6000) or group == 0xFFFE else keyword_for_tag(tag)


def _is_one_word(element: DataElement | RawDataElement) -> bool:
    if not isinstance(element, RawDataElement) or element.tag.group or not element.is_implicit_VR:
        return False
    return len(element.value or b"") == 2


def _split(text: str, vr: str) -> str | list[str]:
    if vr in FREE_TEXT_VRS:
        return text.rstrip(" \0")
    values = [value.strip(" \0") for value in text.split("\\")]
    return values[0] if len(values) == 1 else values


def _plain_value(dataset: Dataset, tag: BaseTag, keyword: str, warnings: list[str]) -> Any:
    try:
        element = dataset[tag]
    except Exception:
        warnings.append(f"{keyword} cannot be read; left empty")
        return ""
    if element.is_empty or isinstance(element.value, bytes):
        return ""
    return list(element.value) if element.VM > 1 else element.value
