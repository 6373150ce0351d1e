"""Tells which files of a folder have been written to their end."""

import fcntl
import os
import signal
import stat
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from appliance.gateway.folder import OWN_FOLDERS

# What copying programs call a file that they have not finished, and what systems leave behind.
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")
_LITTER = ("thumbs.db", "desktop.ini", "dicomdir", "system volume information", "lost+found")


@dataclass(frozen=True)
class Arrival:
    path: Path
    size: int
    # It changes when the file does.
    signature: tuple[int, ...]
    # Since when it has been as it is, by the monotonic clock.
    since: float


class Arrivals:
    """It goes by what it sees. A copy may keep an old date, and a Pi's clock may be wrong."""

    def __init__(self, folder: Path, settle: float) -> None:
        self._folder, self._settle = folder, settle
        self._seen: dict[Path, Arrival] = {}

    def look(self) -> tuple[list[Arrival], list[Arrival]]:
        """Those that are written, oldest first, and those that may not be yet."""
        before, now = self._seen, time.monotonic()
        self._seen, written, arriving = {}, list[Arrival](), list[Arrival]()
        for path, status in sorted(
            _files(self._folder), key=lambda pair: (pair[1].st_mtime, pair[0])
        ):
            signature = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            is_same = path in before and before[path].signature == signature
            arrival = before[path] if is_same else Arrival(path, status.st_size, signature, now)
            self._seen[path] = arrival
            is_written = is_same and now - arrival.since >= self._settle and not has_writer(path)
            (written if is_written else arriving).append(arrival)
        return written, arriving


def _files(folder: Path) -> Iterator[tuple[Path, os.stat_result]]:
    for path in folder.iterdir():
        name = path.name.lower()
        if name.startswith(".") or name.endswith(_UNFINISHED) or name in _LITTER:
            continue
        try:
            # A link could lead anywhere, and a pipe would never end.
            status = path.lstat()
            if stat.S_ISREG(status.st_mode):
                yield path, status
            # At any depth: a folder below may have been watched by itself.
            elif stat.S_ISDIR(status.st_mode) and name not in OWN_FOLDERS:
                yield from _files(path)
        except (FileNotFoundError, PermissionError):
            continue


def has_writer(path: Path) -> bool | None:
    """By asking for a read lease. None where that cannot be done: only the file's owner may."""
    try:
        with path.open("rb") as file:
            # A writer that comes meanwhile is announced by a signal, and SIGIO would end us.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return True
    except OSError:
        return None
    return False
