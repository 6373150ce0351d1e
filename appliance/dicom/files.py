"""DICOM files (PS3.10): writes the header of our files, and finds the data set in any file."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Protocol

from pydicom.dataelem import RawDataElement
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.filebase import DicomBytesIO
from pydicom.filereader import read_dataset, read_preamble
from pydicom.filewriter import write_file_meta_info
from pydicom.uid import UID, ExplicitVRLittleEndian, ImplicitVRLittleEndian

from appliance.dicom.pixel_data import UNDEFINED_LENGTH
from appliance.errors import InputError


@dataclass(frozen=True)
class DicomFile:
    """A DICOM file on disk, with what a C-STORE of the file needs to know."""

    path: Path
    sop_class: str
    uid: str
    syntax: str
    # The position in the file at which the data set starts.
    offset: int


class Implementation(Protocol):
    """The software that a file names as its writer (PS3.10 7.1)."""

    @property
    def implementation_class_uid(self) -> str: ...

    @property
    def implementation_version_name(self) -> str | None: ...


def file_header(sop_class: str, uid: str, syntax: str, identity: Implementation) -> bytes:
    """Returns the bytes that precede a file's data set: preamble, prefix and meta information."""
    meta = FileMetaDataset()
    meta.FileMetaInformationGroupLength = 0
    meta.FileMetaInformationVersion = b"\0\1"
    meta.MediaStorageSOPClassUID = UID(sop_class)
    meta.MediaStorageSOPInstanceUID = UID(uid)
    meta.TransferSyntaxUID = UID(syntax)
    meta.ImplementationClassUID = UID(identity.implementation_class_uid)
    if identity.implementation_version_name:
        meta.ImplementationVersionName = identity.implementation_version_name
    buffer = DicomBytesIO()
    write_file_meta_info(buffer, meta, enforce_standard=False)
    return bytes(128) + b"DICM" + buffer.getvalue()


def write_file(
    path: Path, sop_class: str, uid: str, identity: Implementation, parts: Iterable[bytes]
) -> DicomFile:
    """Writes a data set in explicit VR little endian as a file, without syncing it."""
    header = file_header(sop_class, uid, ExplicitVRLittleEndian, identity)
    with path.open("wb") as file:
        file.write(header)
        file.writelines(parts)
    return DicomFile(path, sop_class, uid, ExplicitVRLittleEndian, len(header))


def inspect_file(path: Path) -> DicomFile:
    """Identifies a DICOM file without reading its long values, such as the pixels.

    Raises InputError if the file is unreadable, damaged or cut short, or lacks usable SOP UIDs.
    """
    try:
        with path.open("rb") as file:
            return inspect_stream(file, path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def inspect_stream(file: BinaryIO, path: Path | str) -> DicomFile:
    """Does what `inspect_file` does, for a file that is already open."""
    try:
        return _inspect(Path(path), file)
    except InputError:
        raise
    # pydicom raises many kinds of exception on a damaged file.
    except Exception as error:
        raise InputError(f"{path} is damaged: {error}") from error


def _inspect(path: Path, file: BinaryIO) -> DicomFile:
    read_preamble(file, force=True)
    meta = read_dataset(file, False, True, stop_when=lambda tag, _vr, _length: tag.group != 2)
    offset = file.tell()
    syntax = meta.get("TransferSyntaxUID")
    if not syntax:
        has_vr = file.read(6)[4:].isalpha()
        syntax = ExplicitVRLittleEndian if has_vr else ImplicitVRLittleEndian
        file.seek(offset)
    sop_class, uid = meta.get("MediaStorageSOPClassUID"), meta.get("MediaStorageSOPInstanceUID")
    if syntax.is_transfer_syntax and not syntax.is_deflated:
        dataset = read_dataset(file, syntax.is_implicit_VR, syntax.is_little_endian, defer_size=256)
        if _is_cut_short(dataset, file.seek(0, 2)):
            raise InputError(f"{path} is cut short. Copy it again.")
        sop_class, uid = dataset.get("SOPClassUID"), dataset.get("SOPInstanceUID")
    if not sop_class or not uid or max(len(sop_class), len(uid)) > 64:
        raise InputError(f"{path} has no usable SOP Class UID and SOP Instance UID to store it by.")
    return DicomFile(path, str(sop_class), str(uid), str(syntax), offset)


def _is_cut_short(dataset: Dataset, size: int) -> bool:
    elements: list[object] = [
        dataset.get_item(tag, keep_deferred=True) for tag in sorted(dataset.keys())
    ]
    # pydicom gives up on the whole data set when an element of undefined length has no end.
    return not elements or any(
        element.value_tell + element.length > size
        for element in elements
        if isinstance(element, RawDataElement) and element.length != UNDEFINED_LENGTH
    )
