"""Reads the colour tables of a PALETTE COLOR image (PS3.3 C.7.6.3.1.5 and C.7.9.2).

pydicom's reader ignores the byte order of a table, and expands a segmented table without limit.
"""

import numpy as np
from pydicom.dataset import Dataset

from appliance.imaging.picture import Pixels


class Palette:
    """Turns stored values into colours of 8 or 16 bits."""

    def __init__(self, source: Dataset) -> None:
        entries, self._first, bits = source.RedPaletteColorLookupTableDescriptor
        entries = entries % (1 << 16) or 1 << 16
        tables = [_table(source, colour, entries, bits) for colour in ("Red", "Green", "Blue")]
        table = np.stack([one[: min(map(len, tables))] for one in tables], axis=-1)
        # Entries of 8 bits are often stored in words, whatever the descriptor says.
        self._table = table.astype(np.uint8 if table.max() < 256 else np.uint16)

    def colours(self, pixels: Pixels) -> Pixels:
        indexes = pixels.astype(np.int32) - self._first
        return np.asarray(np.take(self._table, indexes, axis=0, mode="clip"))


def _table(source: Dataset, colour: str, entries: int, bits: int) -> Pixels:
    keyword = f"{colour}PaletteColorLookupTableData"
    value = source.get(keyword) or source.get(f"Segmented{keyword}")
    if not value:
        raise ValueError(f"it is PALETTE COLOR, and has no {colour.lower()} table")
    if not isinstance(value, bytes):
        return np.array(value).astype(np.uint16)[:entries]
    order = "<" if source.file_meta.TransferSyntaxUID.is_little_endian else ">"
    words = np.frombuffer(value, f"{order}u2", len(value) // 2).astype("<u2")
    if not source.get(keyword):
        return _expanded(words.view(np.uint8) if bits == 8 else words, entries)
    return (words.view(np.uint8) if len(value) <= entries + 1 else words)[:entries]


def _expanded(data: Pixels, entries: int) -> Pixels:
    """Expands a segmented table, as far as its descriptor's number of entries."""
    table: list[int] = []
    # Each place is where segments start, and how many to take. An indirect segment adds a place.
    places, offset_units = [(0, len(data))], 4 // data.itemsize
    for _ in range(4 * entries):
        if not places or len(table) >= entries:
            break
        at, left = places.pop()
        if not left or at + 2 >= len(data):
            continue
        kind, length, at = int(data[at]), int(data[at + 1]), at + 2
        if kind == 0:
            table += data[at : at + length].tolist()
            places.append((at + length, left - 1))
        elif kind == 1 and table:
            line = np.linspace(table[-1], int(data[at]), length + 1)[1:]
            table += np.rint(line).astype(int).tolist()
            places.append((at + 1, left - 1))
        elif kind == 2:
            offset = int.from_bytes(data[at : at + offset_units].tobytes(), "little")
            places += [(at + offset_units, left - 1), (offset // data.itemsize, length)]
        else:
            raise ValueError("its segmented colour table is damaged")
    return np.array(table[:entries], np.uint16)
