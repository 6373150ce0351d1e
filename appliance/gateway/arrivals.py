"""Finds out which files in the watched folder have been completely written."""

import fcntl
import os
import signal
import stat
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from appliance.gateway.folder import OWN_FOLDERS

# The suffixes that copying programs give to a file that they have not finished.
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")
# Files and folders that operating systems and other programs leave behind.
_IGNORED_NAMES = ("thumbs.db", "desktop.ini", "dicomdir", "system volume information", "lost+found")


@dataclass(frozen=True)
class Arrival:
    """A file in the watched folder, as it was last seen."""

    path: Path
    size: int
    # The inode, size and times, which change whenever the file does.
    signature: tuple[int, ...]
    # When this signature was first seen, by the monotonic clock.
    since: float


class Arrivals:
    """Counts a file as written once it has not changed for `settle` seconds and has no writer.

    It compares one scan with the next instead of trusting a file's date: a copy may keep an old
    date, and a Pi's clock may be wrong.
    """

    def __init__(self, folder: Path, settle: float) -> None:
        self._folder, self._settle = folder, settle
        self._seen: dict[Path, Arrival] = {}

    def look(self) -> tuple[list[Arrival], list[Arrival]]:
        """Returns the files that are written and those that may not be yet, each oldest first."""
        before, now = self._seen, time.monotonic()
        self._seen, written, arriving = {}, list[Arrival](), list[Arrival]()
        files = sorted(_files(self._folder), key=lambda pair: (pair[1].st_mtime, pair[0]))
        for path, status in files:
            signature = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            is_same = path in before and before[path].signature == signature
            arrival = before[path] if is_same else Arrival(path, status.st_size, signature, now)
            self._seen[path] = arrival
            is_written = is_same and now - arrival.since >= self._settle and not has_writer(path)
            (written if is_written else arriving).append(arrival)
        return written, arriving


def _files(folder: Path) -> Iterator[tuple[Path, os.stat_result]]:
    """Yields each regular file in or below `folder` that may be an input, with its status."""
    for path in folder.iterdir():
        name = path.name.lower()
        if name.startswith(".") or name.endswith(_UNFINISHED) or name in _IGNORED_NAMES:
            continue
        try:
            # Take regular files only: a link could lead anywhere, and a pipe would never end.
            status = path.lstat()
            if stat.S_ISREG(status.st_mode):
                yield path, status
            # Skip the gateway's own folders at any depth: a subfolder may once have been watched.
            elif stat.S_ISDIR(status.st_mode) and name not in OWN_FOLDERS:
                yield from _files(path)
        except (FileNotFoundError, PermissionError):
            continue


def has_writer(path: Path) -> bool | None:
    """Whether a process has the file open for writing, or None if that cannot be found out.

    It asks the kernel for a read lease, which only the file's owner may do.
    """
    try:
        with path.open("rb") as file:
            # The kernel signals us if a writer opens the file during the lease. The default, SIGIO,
            # would end this process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return True
    except OSError:
        return None
    return False
