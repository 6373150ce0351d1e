"""Finds a file on a card or stick under the names that Windows and macOS give it."""

import re
from pathlib import Path

# Added by an editor, and hidden by the file manager.
_ADDED = r"(\.txt|\.rtf|\.docx?)*"
# Copies such as "site (2).toml", private keys, and certificates that an editor has renamed.
_MEANT = re.compile(
    r"(settings?|site)[ .(]|(admin|operator).?key|id_|.*\.(ppk|(pem|crt|cer|key|toml)\.txt)$",
    re.IGNORECASE,
)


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


def near_misses(folder: Path) -> list[Path]:
    """Files that were meant for the box, but have no name that it reads."""
    read = operator_key_files(folder)
    for name in ("settings.txt", "site.toml", "admin-keys.txt"):
        read += named(folder, name)
    return [path for path in files_in(folder) if path not in read and _MEANT.match(path.name)]


def operator_key_files(folder: Path) -> list[Path]:
    # One that is named for the administrator must not quietly become the operator's.
    pattern = re.compile(rf"(?!admin.?keys).*\.pub{_ADDED}", re.IGNORECASE)
    public = [path for path in files_in(folder) if pattern.fullmatch(path.name)]
    return [*named(folder, "operator-keys.txt"), *named(folder, "authorized-keys.txt"), *public]
