"""Directory records (PS3.3 F.5): making ours, and telling whom anyone's stands for."""

import struct
import uuid
from dataclasses import dataclass

from appliance.dicom.attributes import Attributes, text
from appliance.dicom.charsets import decode_text
from appliance.dicom.datasets import encode, to_dataset
from appliance.dicom.terms import charset_name
from appliance.objects.media.dicomdir_scan import ITEM, Fields, Scanner

FileId = tuple[str, ...]

_RECORD_TYPE, _CHARSET = 0x00041430, 0x00080005
_PATIENT_NAME, _PATIENT_ID = 0x00100010, 0x00100020
_UID_OF = {"STUDY": 0x0020000D, "SERIES": 0x0020000E}
_NO_DATE, _NO_TIME = "19000101", "000000"


@dataclass(frozen=True)
class Member:
    sop_class: str
    uid: str
    syntax: str
    # By record type, from the top down. The last record is the one that names the file.
    keys: dict[str, Attributes]
    # Of the text in `keys`.
    charset: str


def encode_records(member: Member, file_id: FileId, syntax: str) -> list[bytes]:
    """An item for each level, linked to nothing yet."""
    fallbacks = _fallbacks(member)
    records = [
        _record(kind, keys, fallbacks.get(kind, {}), member.charset)
        for kind, keys in member.keys.items()
    ]
    records[-1] |= {
        "ReferencedFileID": list(file_id),
        "ReferencedSOPClassUIDInFile": member.sop_class,
        "ReferencedSOPInstanceUIDInFile": member.uid,
        "ReferencedTransferSyntaxUIDInFile": member.syntax,
    }
    item = struct.Struct(Scanner(b"", syntax).order + "HHL")
    bodies = [encode(to_dataset(record, member.charset), syntax) for record in records]
    return [item.pack(*divmod(ITEM, 1 << 16), len(body)) + body for body in bodies]


def _record(kind: str, keys: Attributes, fallbacks: Attributes, charset: str) -> Attributes:
    record = keys | {key: value for key, value in fallbacks.items() if not text(keys, key).strip()}
    # Type 1C: never empty, and never missing beside text that needs it.
    declared = record.pop("SpecificCharacterSet", None)
    if charset and (declared or not all(text(record, key).isascii() for key in record)):
        record["SpecificCharacterSet"] = charset
    return record | {
        "OffsetOfTheNextDirectoryRecord": 0,
        "RecordInUseFlag": 0xFFFF,
        "OffsetOfReferencedLowerLevelDirectoryEntity": 0,
        "DirectoryRecordType": kind,
    }


def _fallbacks(member: Member) -> dict[str, Attributes]:
    """For keys that a record must have a value for, though the object need not."""
    study = text(member.keys.get("STUDY", {}), "StudyInstanceUID") or _made_uid(member.uid)
    return {
        # One for each study, since nothing says that two patients without an ID are the same.
        "PATIENT": {"PatientID": f"NOID{_made_uid(study)[-12:]}"},
        "STUDY": {
            "StudyDate": _NO_DATE,
            "StudyTime": _NO_TIME,
            "StudyInstanceUID": study,
            "StudyID": "0",
        },
        "SERIES": {"Modality": "OT", "SeriesInstanceUID": _made_uid(study), "SeriesNumber": 0},
        "IMAGE": {"InstanceNumber": 0},
        "WAVEFORM": {"InstanceNumber": 0, "ContentDate": _NO_DATE, "ContentTime": _NO_TIME},
    }


def _made_uid(seed: str) -> str:
    return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, seed).int}"


def subject(scanner: Scanner, fields: Fields) -> tuple[str, ...]:
    """Equal for two records of one patient, study or series, in whatever character sets."""
    kind = scanner.text(fields, _RECORD_TYPE)
    if kind != "PATIENT":
        return kind, scanner.text(fields, _UID_OF[kind]) if kind in _UID_OF else ""
    charset = charset_name(scanner.text(fields, _CHARSET).replace("\0", ""))
    patient_id, name = (
        decode_text(scanner.text(fields, tag).encode("latin_1"), charset)[0]
        for tag in (_PATIENT_ID, _PATIENT_NAME)
    )
    return kind, patient_id, "=".join(group.rstrip("^ ") for group in name.split("=")).rstrip("=")
