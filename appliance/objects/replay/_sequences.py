"""Opens the private sequences and those of unknown VR, so that the names in them can be learnt."""

from pydicom.datadict import DicomDictionary
from pydicom.dataelem import DataElement, RawDataElement
from pydicom.dataset import Dataset
from pydicom.values import convert_SQ

_ITEM = b"\xfe\xff\x00\xe0"
# Nothing has checked what these sequences hold, and a small one may hold very many items.
_MOST_BYTES = 500_000
_DEEPEST = 64


def open_sequences(source: Dataset) -> None:
    """Parses those sequences in place and at every depth, as far as the limits allow.

    A sequence that stays closed is never sent, since it is private or has the VR UN.
    """
    left = _MOST_BYTES
    waiting = [(source, 0)]
    while waiting:
        dataset, depth = waiting.pop()
        for tag, element in list(dataset.items()):
            try:
                if _is_closed(element):
                    if len(element.value) > left:
                        continue
                    left -= len(element.value)
                    if element.VR != "SQ":
                        # Its items are always in implicit VR little endian (PS3.5 6.2.2).
                        items = convert_SQ(
                            element.value, True, True, dataset.original_character_set
                        )
                        dataset[tag] = DataElement(tag, "SQ", items)
                elif (element.VR or DicomDictionary.get(int(tag), ("",))[0]) != "SQ":
                    continue
                if depth < _DEEPEST:
                    waiting += [(item, depth + 1) for item in dataset[tag].value]
                else:
                    del dataset[tag]
            # pydicom raises many kinds of exception on malformed bytes.
            except Exception:
                del dataset[tag]


def _is_closed(element: DataElement | RawDataElement) -> bool:
    """Whether the element holds items that pydicom would leave as bytes, or never be asked for."""
    if not isinstance(element.value, bytes) or not element.value.startswith(_ITEM):
        return False
    is_known = int(element.tag) in DicomDictionary
    return element.VR == "UN" or (element.VR in (None, "SQ") and not is_known)
