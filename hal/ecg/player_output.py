"""Where a player's bytes go: a new pty, or a port. Nothing here blocks for long."""

import os
import select
import termios
import time
import tty
from contextlib import ExitStack

from hal.ecg.serial_port import SerialPort, unplugged
from hal.ecg.settings import PortSettings
from hal.errors import HardwareError

# In seconds.
_LINGER, _GLANCE, _STALE = 0.3, 0.01, 2.0
_MOST_UNSENT = 4096


class PlayerOutput:
    def __init__(self, settings: PortSettings) -> None:
        self._unsent = b""
        self._theirs: int | None = None
        self._unread_since: float | None = None
        with ExitStack() as opened:
            if settings.port:
                link = SerialPort(settings)
                opened.callback(link.close)
                self._descriptor, self.path = link.fileno(), settings.port
            else:
                self._descriptor, self._theirs = _make_pty(opened)
                self.path = os.ttyname(self._theirs)
            self._opened = opened.pop_all()

    def offer(self, data: bytes) -> None:
        """Drops it whole when too much is waiting, since half a line would be a wrong number."""
        if len(self._unsent) < _MOST_UNSENT:
            self._unsent += data
        self.flush(0)

    def flush(self, seconds: float) -> bool:
        """True once everything has gone."""
        if self._unsent and select.select([], [self._descriptor], [], seconds)[1]:
            try:
                self._unsent = self._unsent[os.write(self._descriptor, self._unsent) :]
            except BlockingIOError:
                pass
            except OSError as error:
                raise unplugged(self.path) from error
        return not self._unsent

    def drop_stale(self) -> None:
        """As a cable would. A pty keeps its bytes, and a late reader would take them for new."""
        now = time.monotonic()
        if self._theirs is None or not select.select([self._theirs], [], [], 0)[0]:
            self._unread_since = None
        elif self._unread_since is None:
            self._unread_since = now
        elif now - self._unread_since > _STALE:
            termios.tcflush(self._theirs, termios.TCIFLUSH)
            self._unsent, self._unread_since = b"", None

    def read(self) -> bytes:
        try:
            return os.read(self._descriptor, 4096)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise unplugged(self.path) from error

    def close(self) -> None:
        self._opened.close()


def _make_pty(opened: ExitStack) -> tuple[int, int]:
    try:
        ours, theirs = os.openpty()
    except OSError as error:
        raise HardwareError(f"No pty can be made ({error.strerror}). Set port.") from error
    # Their end stays open here too, so that readers can come and go.
    opened.callback(os.close, theirs)
    opened.callback(os.close, ours)
    opened.callback(_linger, theirs)
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    return ours, theirs


def _linger(theirs: int) -> None:
    """Closing a pty destroys what its reader has not yet fetched."""
    deadline = time.monotonic() + _LINGER
    while select.select([theirs], [], [], 0)[0] and time.monotonic() < deadline:
        time.sleep(_GLANCE)
