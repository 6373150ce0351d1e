"""Notices through inotify when devices appear in a folder, change or vanish."""

import ctypes
import os
from contextlib import suppress
from pathlib import Path

# From <sys/inotify.h>. ATTRIB is needed because udev sets a device's group only after the device
# has appeared.
_ATTRIB, _MOVED_TO, _CREATE, _DELETE = 0x4, 0x80, 0x100, 0x200


class HotplugWatch:
    """A file descriptor that becomes readable when the folder's contents change.

    The folder itself may come and go, as /dev/input does with its devices.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._libc = ctypes.CDLL(None, use_errno=True)
        self._descriptor: int = self._libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        if self._descriptor < 0:
            raise _last_error()
        try:
            self._add(folder.parent, _CREATE | _MOVED_TO)
        except OSError:
            self.close()
            raise
        self.rearm()

    def fileno(self) -> int:
        return self._descriptor

    def rearm(self) -> None:
        """Clear the pending events and watch again.

        Call this before listing the folder, so that no change is missed.
        """
        with suppress(BlockingIOError):
            while os.read(self._descriptor, 4096):
                pass
        with suppress(OSError):
            self._add(self._folder, _ATTRIB | _MOVED_TO | _CREATE | _DELETE)

    def close(self) -> None:
        os.close(self._descriptor)

    def _add(self, folder: Path, changes: int) -> None:
        if self._libc.inotify_add_watch(self._descriptor, os.fsencode(folder), changes) < 0:
            raise _last_error()


def _last_error() -> OSError:
    number = ctypes.get_errno()
    return OSError(number, os.strerror(number))
