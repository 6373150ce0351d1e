"""Finds a file on a card or stick under the names that Windows and macOS give it."""

import re
from pathlib import Path

# Suffixes that an editor adds, and that the file manager then hides.
_EDITOR_SUFFIXES = r"(\.txt|\.rtf|\.docx?)*"
# Names that were probably meant for the box: copies such as "site (2).toml", private keys, and
# certificates that an editor has renamed.
_NEAR_MISS = re.compile(
    r"(settings?|site)[ .(]|(admin|operator).?key|id_|.*\.(ppk|(pem|crt|cer|key|toml)\.txt)$",
    re.IGNORECASE,
)


def files_in(folder: Path) -> list[Path]:
    """Returns a folder's files, sorted by name.

    It leaves out hidden files, such as macOS's `._` files, and links, which could lead anywhere.
    """
    return sorted(
        path
        for path in folder.iterdir()
        if not path.name.startswith(".") and not path.is_symlink() and path.is_file()
    )


def named(folder: Path, name: str) -> list[Path]:
    """Returns the files that are called `name` or a variant of it, with the newest last.

    A variant may differ in case, in how a hyphen is written, or by a suffix that an editor added.
    """
    stem = re.escape(name.removesuffix(".txt")).replace(r"\-", "[-_ ]?")
    pattern = re.compile(stem + _EDITOR_SUFFIXES)
    matches = [path for path in files_in(folder) if pattern.fullmatch(path.name.lower())]
    return sorted(matches, key=lambda path: (path.stat().st_mtime, len(path.name)))


def near_misses(folder: Path) -> list[Path]:
    """Returns the files that seem meant for the box, but whose names the box does not read."""
    used = operator_key_files(folder)
    for name in ("settings.txt", "site.toml", "admin-keys.txt"):
        used += named(folder, name)
    return [path for path in files_in(folder) if path not in used and _NEAR_MISS.match(path.name)]


def operator_key_files(folder: Path) -> list[Path]:
    """Returns the files that hold the operator's public keys."""
    # A .pub file that is named for the administrator must not silently become an operator's key.
    pattern = re.compile(rf"(?!admin.?keys).*\.pub{_EDITOR_SUFFIXES}", re.IGNORECASE)
    public = [path for path in files_in(folder) if pattern.fullmatch(path.name)]
    return [*named(folder, "operator-keys.txt"), *named(folder, "authorized-keys.txt"), *public]
