"""The folder that holds a file-set, on a medium that may fill up or go away at any time."""

import errno
import fcntl
import os
import stat
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from appliance.errors import StandinError
from appliance.objects.media.dicomdir_scan import Unusable, check_limits

LOCK_SECONDS = 5.0

_FULL = "is full. Make room on it, or use another medium."
_GONE = "is not there, or was pulled out. Put the medium back in."
_CAUSES = {
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.ENOENT: _GONE,
    errno.ENODEV: _GONE,
    errno.EROFS: "is read-only. Unlock the medium, or check its file system on a computer.",
    errno.EACCES: "denies this user access. Change its permissions, or use a FAT or exFAT medium.",
    errno.EFBIG: "cannot hold a file this large (FAT32 stops at 4 GB). Use an exFAT medium.",
    errno.EWOULDBLOCK: "is being written to by another program. Try again when that is done.",
}


class MediaError(StandinError):
    """A medium cannot be written as asked. `lasting` means that waiting will not help."""

    def __init__(self, message: str, *, lasting: bool = False) -> None:
        super().__init__(message)
        self.lasting = lasting


class Root:
    """A file-set's open root folder. `lock` keeps other writers out until `close` is called."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
            self.close = weakref.finalize(self, os.close, self._descriptor)
            self._identity = os.fstat(self._descriptor)
        except OSError as error:
            raise self.explain(error) from error

    def lock(self) -> None:
        """Locks the folder. Raises BlockingIOError if it is still taken after LOCK_SECONDS."""
        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            try:
                return fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Checks that the medium is still there, and turns its failures into MediaError.

        All work on the medium belongs inside this context manager.
        """
        try:
            # After a medium is pulled out, its mount point may remain, or hold another medium.
            if not os.path.samestat(self._identity, self.path.stat()):
                raise MediaError(f"{self.path} {_GONE}")
            yield
        except OSError as error:
            raise self.explain(error) from error
        except Unusable as error:
            raise MediaError(
                f"Nothing can be added to {self.locate('DICOMDIR')}: {error}. It was left as it "
                "is. Use another medium, or rebuild its DICOMDIR on a computer.",
                lasting=True,
            ) from error

    def explain(self, error: OSError) -> MediaError:
        """Returns a MediaError that says what the OSError means and what to do about it."""
        other = f"failed: {error.strerror}. If it was pulled out, put it back in; if not, check it."
        cause = _CAUSES.get(error.errno or 0, other)
        return MediaError(f"{self.path} {cause}", lasting=error.errno == errno.EFBIG)

    def locate(self, *file_id: str) -> Path:
        """Returns the path for a File ID, using a lower-case name where only that exists.

        Names are in lower case in a copy of a medium that was mounted with shortname=lower.
        """
        path = self.path
        for name in file_id:
            spellings = (path / name, path / name.lower())
            path = next(filter(os.path.lexists, spellings), path / name)
        return path

    def read_dicomdir(self) -> bytes | None:
        """Returns the DICOMDIR's bytes, or None if there is no DICOMDIR. May raise Unusable."""
        path = self.locate("DICOMDIR")
        try:
            status = path.lstat()
        except FileNotFoundError:
            return None
        if not stat.S_ISREG(status.st_mode):
            raise Unusable("it is not a plain file")
        check_limits(size=status.st_size)
        return path.read_bytes()


def is_folder(path: Path) -> bool:
    """Whether the path is a folder and not a symbolic link, which could lead off the medium."""
    return path.is_dir() and not path.is_symlink()
