"""Builds a DICOMDIR in memory by appending records. Old records change only in their offsets."""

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
    """Returns the bytes of a DICOMDIR file without records."""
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
    """An existing DICOMDIR, with the records that are being added to it.

    Positions and offsets are those of the old file, until `encoded` swaps its header for ours. As
    in `Reader`, a list of sibling records is identified by the position of the offset that points
    to its first record.
    """

    def __init__(self, old: Reader, identity: Identity) -> None:
        self.syntax = old.scanner.syntax
        self._old = old
        # The header names the software that wrote the file last (PS3.10 7.1). Ours may differ in
        # length from the old header, which moves every record.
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
        """Returns the largest size that the file can have once `items` are added.

        It may be smaller, since some records may exist already. Raises Unusable beyond the limits.
        """
        growth = sum(map(len, items))
        size = self._shift + len(self._data) + growth + len(self._tail)
        # No element is shorter than 8 bytes.
        check_limits(size, len(self._records) + len(items), self._scanner.elements + growth // 8)
        return size

    def add(self, items: list[bytes]) -> None:
        """Adds the records for one file, given from the top level down.

        The last record is always added. Each of the others is added only if its patient, study or
        series has no record yet.
        """
        siblings = self._old.head[FIRST].start
        for item in items[:-1]:
            scanner = Scanner(item, self.syntax)
            key = siblings, subject(scanner, scanner.item(0)[0])
            if key not in self._lists_below:
                self._lists_below[key] = self._append(item, siblings)
            siblings = self._lists_below[key]
        self._append(items[-1], siblings)

    def encoded(self) -> bytes:
        """Returns the whole file, with our header and with its offsets and lengths corrected."""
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
        """Appends a record to the list `siblings`, and returns the list below the new record."""
        start, last = len(self._data), self._last.get(siblings)
        self._data += item
        self._put(self._data, self._records[last][NEXT].start if last else siblings, start)
        self._records[start], self._last[siblings] = self._scanner.item(start)[0], start
        return int(self._records[start][LOWER].start)

    def _put(self, data: bytearray, position: int, number: int) -> None:
        struct.pack_into(self._scanner.order + "L", data, position, number)
