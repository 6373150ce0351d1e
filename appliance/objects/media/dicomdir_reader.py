"""Reads a DICOMDIR (PS3.3 F.3) from any writer, as far as is needed to add records to it."""

from collections.abc import Iterator

from pydicom.uid import ExplicitVRBigEndian, MediaStorageDirectoryStorage

from appliance.dicom.terms import EXPLICIT, IMPLICIT
from appliance.objects.media.dicomdir_records import FileId
from appliance.objects.media.dicomdir_scan import (
    UNDEFINED_LENGTH,
    Fields,
    Scanner,
    Unusable,
    check_limits,
)

GROUP_LENGTH, FIRST, LAST = 0x00040000, 0x00041200, 0x00041202
NEXT, LOWER, MULTI_REFERENCE = 0x00041400, 0x00041420, 0x00041504

_SOP_CLASS, _FILESET_UID, _SYNTAX, _WRITER = 0x00020002, 0x00020003, 0x00020010, 0x00020012
_RECORDS, _IN_USE, _FILE_ID, _INSTANCE = 0x00041220, 0x00041410, 0x00041500, 0x00041511


def holds_number(fields: Fields, tag: int) -> bool:
    """Whether the element is present and has the four bytes of an offset or a length."""
    return tag in fields and fields[tag].stop - fields[tag].start == 4


class Reader:
    """The structure of a DICOMDIR. Creating a reader raises Unusable if the file is malformed.

    A list of sibling records is identified by the position of the offset that points to its first
    record.
    """

    def __init__(self, data: bytes) -> None:
        self.scanner = Scanner(data, self._read_meta(data))
        # All records by their starting position, whether or not an offset points to them.
        self.records: dict[int, Fields] = {}
        self._read_records()
        # The position of the last record of each list.
        self.last: dict[int, int] = {}
        # The records in use, each paired with the list that contains it.
        self.in_use = list(self._follow_offsets())

    def instances(self) -> dict[str, FileId]:
        """Returns the File IDs of the records in use, by SOP Instance UID."""
        return {
            self.scanner.text(fields, _INSTANCE): self._file_id(fields)
            for _, fields in self.in_use
            if _FILE_ID in fields
        }

    def file_ids(self) -> set[FileId]:
        """Returns the File IDs of all records, including the records that are not in use."""
        return {self._file_id(fields) for fields in self.records.values()}

    def _file_id(self, fields: Fields) -> FileId:
        text = self.scanner.text(fields, _FILE_ID).upper().replace("/", "\\")
        return tuple(part.strip() for part in text.split("\\"))

    def _read_meta(self, data: bytes) -> str:
        """Reads the file meta information, and returns the transfer syntax."""
        if data[128:132] != b"DICM":
            raise Unusable("it is not a DICOM file")
        scanner, self.meta_end = Scanner(data, EXPLICIT), 132
        meta: Fields = {}
        while scanner.tag(self.meta_end) >> 16 == 2:
            self.meta_end = scanner.element(self.meta_end, meta)
        if scanner.text(meta, _SOP_CLASS) != MediaStorageDirectoryStorage:
            raise Unusable("it is a DICOM file, but not a directory")
        self.uid, self.writer = scanner.text(meta, _FILESET_UID), scanner.text(meta, _WRITER)
        # The standard allows only explicit VR little endian, but the others occur in practice.
        if scanner.text(meta, _SYNTAX) not in (EXPLICIT, IMPLICIT, ExplicitVRBigEndian):
            raise Unusable("its transfer syntax is not one for a directory")
        return scanner.text(meta, _SYNTAX)

    def _read_records(self) -> None:
        self.head: Fields = {}
        at = self.meta_end
        while self.scanner.tag(at) < _RECORDS:
            at = self.scanner.element(at, self.head)
        if self.scanner.tag(at) != _RECORDS:
            raise Unusable("it has no Directory Record Sequence")
        if not (holds_number(self.head, FIRST) and holds_number(self.head, LAST)):
            raise Unusable("it lacks the offsets of its first and last record")
        self.records_start, length = self.scanner.header(at)
        self.is_delimited, self.records_end = length == UNDEFINED_LENGTH, self.records_start
        for start, fields, end in self.scanner.items(self.records_start, length):
            if not (holds_number(fields, NEXT) and holds_number(fields, LOWER)):
                raise Unusable(f"the record at byte {start} lacks its offsets")
            self.records[start], self.records_end = fields, end
            check_limits(records=len(self.records))

    def _follow_offsets(self) -> Iterator[tuple[int, Fields]]:
        lists, seen = [self.head[FIRST].start], set()
        while lists:
            position = siblings = lists.pop()
            while start := self.scanner.number(position):
                if start not in self.records:
                    raise Unusable(f"an offset points to byte {start}, where no record starts")
                if start in seen:
                    raise Unusable(f"its offsets loop back to the record at byte {start}")
                seen.add(start)
                fields, self.last[siblings] = self.records[start], start
                if self.scanner.data[fields.get(_IN_USE, slice(0))] != b"\0\0":
                    yield siblings, fields
                    lists.append(fields[LOWER].start)
                position = fields[NEXT].start
