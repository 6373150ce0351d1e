"""A DICOMDIR in memory. It only grows, and old records change in nothing but their offsets."""

import struct

from pydicom.uid import MediaStorageDirectoryStorage, generate_uid

from appliance.dicom.datasets import encode, to_dataset
from appliance.dicom.files import file_header
from appliance.dicom.terms import EXPLICIT
from appliance.objects.media.dicomdir_reader import (
    FIRST,
    GROUP_LENGTH,
    LAST,
    LOWER,
    MULTI_REFERENCE,
    NEXT,
    Reader,
    holds_number,
)
from appliance.objects.media.dicomdir_records import subject
from appliance.objects.media.dicomdir_scan import Scanner, check_limits
from appliance.profiles.schema import Identity


def empty_dicomdir(identity: Identity, fileset_id: str) -> bytes:
    attributes = {
        "FileSetID": fileset_id,
        "OffsetOfTheFirstDirectoryRecordOfTheRootDirectoryEntity": 0,
        "OffsetOfTheLastDirectoryRecordOfTheRootDirectoryEntity": 0,
        "FileSetConsistencyFlag": 0,
        "DirectoryRecordSequence": [],
    }
    return _header("", EXPLICIT, identity) + encode(to_dataset(attributes, ""), EXPLICIT)


def _header(uid: str, syntax: str, identity: Identity) -> bytes:
    return file_header(MediaStorageDirectoryStorage, uid or generate_uid(None), syntax, identity)


class Dicomdir:
    """Places and offsets are those of the old file until `encoded` gives it our header."""

    def __init__(self, old: Reader, identity: Identity) -> None:
        self.syntax = old.scanner.syntax
        self._old = old
        # The header names whoever wrote the file last (PS3.10 7.1), which may move every record.
        self._header = _header(old.uid, self.syntax, identity)
        self._shift = len(self._header) - old.meta_end
        self._data = bytearray(old.scanner.data[: old.records_end])
        self._tail = old.scanner.data[old.records_end :]
        self._scanner = Scanner(self._data, self.syntax, old.scanner.elements)
        self._records, self._last = dict(old.records), dict(old.last)
        self._lists_below = {
            (siblings, subject(old.scanner, fields)): fields[LOWER].start
            for siblings, fields in reversed(old.in_use)
        }

    def size_with(self, items: list[bytes]) -> int:
        """At most, since some of the records may be there already. Raises Unusable."""
        growth = sum(map(len, items))
        size = self._shift + len(self._data) + growth + len(self._tail)
        # No element is shorter than 8 bytes.
        check_limits(size, len(self._records) + len(items), self._scanner.elements + growth // 8)
        return size

    def add(self, items: list[bytes]) -> None:
        """Records from the top down. All but the last give way to one that is there already."""
        siblings = self._old.head[FIRST].start
        for item in items[:-1]:
            scanner = Scanner(item, self.syntax)
            key = siblings, subject(scanner, scanner.item(0)[0])
            if key not in self._lists_below:
                self._lists_below[key] = self._append(item, siblings)
            siblings = self._lists_below[key]
        self._append(items[-1], siblings)

    def encoded(self) -> bytes:
        old, data = self._old, self._data.copy()
        for fields in (old.head, *self._records.values()):
            for tag in (FIRST, NEXT, LOWER, MULTI_REFERENCE):
                offset = holds_number(fields, tag) and self._scanner.number(fields[tag].start)
                if offset in self._records:
                    self._put(data, fields[tag].start, offset + self._shift)
        if last := self._last.get(old.head[FIRST].start):
            self._put(data, old.head[LAST].start, last + self._shift)
        if not old.is_delimited:
            self._put(data, old.records_start - 4, len(data) - old.records_start)
        if holds_number(old.head, GROUP_LENGTH):
            value, group_end = old.head[GROUP_LENGTH], len(data) + (8 if old.is_delimited else 0)
            self._put(data, value.start, group_end - value.stop)
        return b"".join((self._header, data[old.meta_end :], self._tail))

    def _append(self, item: bytes, siblings: int) -> int:
        """Returns the list below the new record."""
        start, last = len(self._data), self._last.get(siblings)
        self._data += item
        self._put(self._data, self._records[last][NEXT].start if last else siblings, start)
        self._records[start], self._last[siblings] = self._scanner.item(start)[0], start
        return int(self._records[start][LOWER].start)

    def _put(self, data: bytearray, place: int, number: int) -> None:
        struct.pack_into(self._scanner.order + "L", data, place, number)
