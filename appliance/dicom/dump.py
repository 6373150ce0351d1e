"""Lists an encoded data set as lines of text, to show what went over the wire."""

from collections.abc import Iterator
from itertools import islice

from pydicom.datadict import dictionary_has_tag, dictionary_VR, keyword_for_tag
from pydicom.dataelem import RawDataElement
from pydicom.dataset import Dataset
from pydicom.tag import BaseTag
from pydicom.valuerep import BYTES_VR, STR_VR

from appliance.dicom.charsets import decode_text
from appliance.dicom.datasets import declared_charset, parse_dataset
from appliance.dicom.terms import uid_name
from appliance.plain import count

_PIXEL_DATA, _UNDEFINED_LENGTH = 0x7FE00010, 0xFFFFFFFF
_MOST_LINES, _LONGEST_VALUE = 2000, 200


def dump(encoded: bytes, syntax: str) -> list[str]:
    """Returns a line for each element up to Pixel Data. `encoded` may be cut off at any point."""
    pixel_line: list[str] = []

    def at_pixels(tag: BaseTag, vr: str | None, length: int) -> bool:
        if tag == _PIXEL_DATA:
            size = "compressed" if length == _UNDEFINED_LENGTH else count(length, "byte")
            pixel_line.append(f"{tag} {vr or 'OW'} PixelData: {size}")
        return bool(pixel_line)

    lines: list[str] = []
    try:
        dataset = parse_dataset(encoded, syntax, stop_when=at_pixels)
        lines.extend(islice(_lines(dataset, "", ""), _MOST_LINES))
    # pydicom raises many kinds of exception on malformed bytes.
    except Exception as error:
        return [*lines, f"The rest cannot be read: {error}"]
    return lines + pixel_line


def _lines(dataset: Dataset, charset: str, indent: str) -> Iterator[str]:
    # Collect the raw elements first, since pydicom converts an element when it is accessed.
    elements = [dataset.get_item(tag) for tag in sorted(dataset.keys())]
    charset = declared_charset(dataset, charset)
    for element in elements:
        tag = element.tag
        vr = element.VR or (dictionary_VR(tag)[:2] if dictionary_has_tag(tag) else "UN")
        head = f"{indent}{tag} {vr} {keyword_for_tag(tag) or 'private or unknown'}:"
        if vr == "SQ":
            items = dataset[tag].value or ()
            yield f"{head} {count(len(items), 'item')}"
            for number, item in enumerate(items, start=1):
                yield f"{indent}  item {number}"
                yield from _lines(item, charset, f"{indent}    ")
        elif not isinstance(element, RawDataElement) or vr not in STR_VR | BYTES_VR:
            value = dataset[tag].value
            yield f"{head} {'' if value is None else str(value)[:_LONGEST_VALUE]}"
        elif vr in BYTES_VR:
            yield f"{head} {count(element.length, 'byte')}"
        else:
            text = decode_text(element.value or b"", charset, vr)[0].rstrip(" \0")[:_LONGEST_VALUE]
            named = vr == "UI" and uid_name(text) != text
            yield f"{head} {text} ({uid_name(text)})" if named else f"{head} {text}"
