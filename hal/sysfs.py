"""Reads the kernel's attributes in /sys, any of which may be missing or fail at any time."""

from pathlib import Path

SYS = Path("/sys")


def text(path: Path) -> str:
    """Return the attribute's text, stripped, or "" if it cannot be read."""
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def number(path: Path, base: int = 10) -> int | None:
    """Return the attribute as an integer, or None if it is unreadable or not a number."""
    try:
        return int(text(path), base)
    except ValueError:
        return None


def find(folder: Path, pattern: str) -> list[Path]:
    """Return the sorted paths that match a glob pattern, or [] if the folder cannot be read."""
    try:
        return sorted(folder.glob(pattern))
    except OSError:
        return []
