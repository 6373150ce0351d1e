"""Finds the files that a DICOMDIR lists, under the names that a mounted CD gives them."""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from appliance.errors import InputError
from appliance.plain import count

_DIRECTORY_CLASS = "1.2.840.10008.1.3.10"


def name_on_medium(name: str) -> str:
    """Return a name as a DICOMDIR spells it: in upper case, without an ISO 9660 version or dot."""
    return re.sub(r"\.?(;[0-9]+)?$", "", name.strip(" \0").upper())


def is_dicomdir(path: Path) -> bool:
    """Whether a file is a DICOMDIR, by its name or else by its file meta information."""
    from appliance.dicom._survey import META_CLASS, read_meta

    try:
        with path.open("rb") as file:
            sop_class = read_meta(file)[0].get(META_CLASS)
    except OSError:
        return False
    return sop_class == _DIRECTORY_CLASS if sop_class else name_on_medium(path.name) == "DICOMDIR"


def listed_files(dicomdir: Path, warn: Callable[[str], None]) -> list[Path]:
    """Return the files that a DICOMDIR lists, in its order, and warn of those that are missing.

    A name is looked up among the folder's entries, so no record can lead out of the folder.
    """

    @cache
    def entries(folder: Path) -> dict[str, Path]:
        try:
            return {name_on_medium(child.name): child for child in sorted(folder.iterdir())}
        except OSError as error:
            raise InputError(f"Cannot read {folder}: {error.strerror}.") from error

    def find(file_id: str) -> Path | None:
        path: Path | None = dicomdir.parent
        for name in filter(None, re.split(r"[\\/]", file_id)):
            if not path or not path.is_dir() or (path.is_symlink() and path != dicomdir.parent):
                return None
            path = entries(path).get(name_on_medium(name))
        return path if path and path.is_file() else None

    found = {file_id: find(file_id) for file_id in _file_ids(dicomdir)}
    missing = [file_id.replace("\\", "/") for file_id, path in found.items() if not path]
    if not found:
        raise InputError(f"{dicomdir} lists no file. Name its folder instead.")
    if len(missing) == len(found):
        raise InputError(
            f"None of the files that {dicomdir} lists is there, such as {missing[0]}. "
            "A DICOMDIR works only in the folder that it was written for."
        )
    if missing:
        number = count(len(found), "file")
        warn(f"{dicomdir} lists {number}, but lacks {len(missing)}, such as {missing[0]}.")
    return list(dict.fromkeys(path for path in found.values() if path))


def _file_ids(dicomdir: Path) -> list[str]:
    """Return the File IDs of the records in use. Offsets are often wrong, so are ignored."""
    from appliance.dicom._survey import survey
    from appliance.dicom._walk import IN_USE

    try:
        with dicomdir.open("rb") as file:
            found = survey(file, dicomdir, is_deep=True)
        found.check_whole()
    except OSError as error:
        raise InputError(f"Cannot read {dicomdir}: {error.strerror}.") from error
    except InputError as error:
        raise InputError(f"{error} To do without it, name its folder.") from error
    file_ids, is_in_use = [], True
    for tag, value in found.walk.records:
        if tag == IN_USE:
            is_in_use = any(value)
        elif is_in_use:
            file_ids.append(value.decode("latin_1").strip(" \0"))
    return file_ids
