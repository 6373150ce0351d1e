"""Reads the kernel's attributes, any of which may be missing or fail at any time."""

from pathlib import Path

SYS = Path("/sys")


def text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def number(path: Path, base: int = 10) -> int | None:
    try:
        return int(text(path), base)
    except ValueError:
        return None


def find(folder: Path, pattern: str) -> list[Path]:
    try:
        return sorted(folder.glob(pattern))
    except OSError:
        return []
