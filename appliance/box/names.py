"""Finds a file on a card or stick under the names that Windows and macOS give it."""

import re
from pathlib import Path

# Added by an editor, and hidden by the file manager.
_ADDED = r"(\.txt|\.rtf|\.docx?)*"


def files_in(folder: Path) -> list[Path]:
    """Without macOS's `._` twins, and without links, which could lead anywhere."""
    return sorted(
        path
        for path in folder.iterdir()
        if not path.name.startswith(".") and not path.is_symlink() and path.is_file()
    )


def named(folder: Path, name: str) -> list[Path]:
    """The one that was saved last comes last."""
    stem = re.escape(name.removesuffix(".txt")).replace(r"\-", "[-_ ]?")
    found = [path for path in files_in(folder) if re.fullmatch(stem + _ADDED, path.name.lower())]
    return sorted(found, key=lambda path: (path.stat().st_mtime, len(path.name)))


def operator_key_files(folder: Path) -> list[Path]:
    public = [path for path in files_in(folder) if re.search(rf"\.pub{_ADDED}$", path.name.lower())]
    return [*named(folder, "operator-keys.txt"), *named(folder, "authorized-keys.txt"), *public]
