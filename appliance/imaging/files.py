"""Finds the user's files, and recognises their formats by content rather than by name."""

import re
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from pathlib import Path

from appliance.errors import InputError
from appliance.imaging._dicomdir import is_dicomdir, listed_files, name_on_medium


class Format(Enum):
    """A file format from which Standin can read pictures."""

    DICOM = "DICOM"
    PNG = "PNG"
    JPEG = "JPEG"


_SUFFIXES = {".dcm": Format.DICOM, ".png": Format.PNG, ".jpg": Format.JPEG, ".jpeg": Format.JPEG}
# A file without a preamble starts with the prefix, or with one of the first elements.
_WITHOUT_PREAMBLE = re.compile(
    rb"""DICM\x02\x00
    # Explicit VR, in either byte order.
    | ([\x00-\x28]\x00 | \x00[\x02-\x28]) .. (AE|CS|DA|LO|OB|PN|SH|SQ|TM|UI|UL|US)
    # Implicit VR, with a short value.
    | [\x02\x08]\x00 [\x00-\x70]\x00 .\x00\x00\x00
    # The group length of a command, as ACR-NEMA files have it.
    | \x00\x00\x00\x00 \x04\x00\x00\x00 ..\x00\x00 \x00\x00 [\x01\x02\x10]\x00""",
    re.VERBOSE | re.DOTALL,
)


def file_format(path: Path) -> Format | None:
    """Return the format of a file, or None if it is not DICOM, PNG or JPEG."""
    try:
        with path.open("rb") as file:
            head = file.read(132)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    return format_of(head)


def format_of(head: bytes) -> Format | None:
    """Return the format that a file's first 132 bytes show, or None if they show none."""
    if head[128:132] == b"DICM" or _WITHOUT_PREAMBLE.match(head):
        return Format.DICOM
    if head.startswith(b"\x89PNG\r\n\x1a\n"):
        return Format.PNG
    return Format.JPEG if head.startswith(b"\xff\xd8\xff") else None


def find_files(
    path: Path, wanted: tuple[Format, ...], warn: Callable[[str], None] = lambda words: None
) -> tuple[list[Path], list[Path]]:
    """Return the files at or below `path` that have a wanted format, and the other files.

    Both lists are in natural order (2 before 10). A DICOMDIR stands for the files that it lists, in
    its order, and `warn` is told of those that are missing. Raises InputError if no file has a
    wanted format, or if a file's suffix promises a wanted format that its content does not have.
    """
    *most, last = (format.value for format in wanted)
    names = f"{', '.join(most)} or {last}" if most else last
    if not (path.is_dir() or path.is_file()):
        cause = "is neither a file nor a folder" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}.")
    matching, others = [], []
    for file in _files_at(path, warn):
        if file_format(file) in wanted:
            matching.append(file)
        elif file == path or _SUFFIXES.get(file.suffix.lower()) in wanted:
            cause = "is empty" if file.stat().st_size == 0 else f"is not a {names} file"
            raise InputError(f"{file} {cause}.")
        else:
            others.append(file)
    if not matching:
        raise InputError(f"{path} holds no {names} file.")
    return matching, others


def _files_at(path: Path, warn: Callable[[str], None]) -> Iterable[Path]:
    if path.is_dir():
        return walk(path)
    return listed_files(path, warn) if is_dicomdir(path) else [path]


def walk(folder: Path) -> Iterator[Path]:
    """Yield the files below a folder in natural order (2 before 10).

    Hidden files and folders, DICOMDIR and links to folders are skipped.
    """
    try:
        children = sorted(folder.iterdir(), key=_natural_order)
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from error
    for child in children:
        # Hidden files include the "._" twins that macOS leaves on a stick.
        if child.name.startswith(".") or name_on_medium(child.name) == "DICOMDIR":
            continue
        if child.is_file():
            # A copy of a DICOMDIR, such as DICOMDIR.BAK, is skipped too.
            if not (child.name.upper().startswith("DICOMDIR") and is_dicomdir(child)):
                yield child
        elif child.is_dir() and not child.is_symlink():
            yield from walk(child)


def _natural_order(path: Path) -> list[tuple[str, int]]:
    parts = re.findall(r"([^0-9]*)([0-9]*)", path.name.lower())
    return [(words, int(digits or -1)) for words, digits in parts]
