"""Writes a player's bytes to a new pty or to a serial port, without blocking for long."""

import os
import select
import termios
import time
import tty
from contextlib import ExitStack

from hal.ecg.serial_port import SerialPort, unplugged
from hal.ecg.settings import PortSettings
from hal.errors import HardwareError

# In seconds: how long closing waits for the reader, how often it checks meanwhile, and how long
# bytes may lie unread.
_LINGER, _POLL, _STALE = 0.3, 0.01, 2.0
_MOST_UNSENT = 4096


class PlayerOutput:
    """The settings' port, or a new pty if the port is empty. `path` is the name of either."""

    def __init__(self, settings: PortSettings) -> None:
        self._unsent = b""
        self._reader_end: int | None = None
        self._unread_since: float | None = None
        with ExitStack() as opened:
            if settings.port:
                port = SerialPort(settings)
                opened.callback(port.close)
                self._descriptor, self.path = port.fileno(), settings.port
            else:
                self._descriptor, self._reader_end = _make_pty(opened)
                self.path = os.ttyname(self._reader_end)
            self._opened = opened.pop_all()

    def offer(self, data: bytes) -> None:
        """Queue the data, and write what can be written at once.

        If too much is waiting, the data is dropped whole, since half a line would be a wrong
        number.
        """
        if len(self._unsent) < _MOST_UNSENT:
            self._unsent += data
        self.flush(0)

    def flush(self, seconds: float) -> bool:
        """Write queued bytes, waiting up to `seconds` for room. Return True if none are left."""
        if self._unsent and select.select([], [self._descriptor], [], seconds)[1]:
            try:
                self._unsent = self._unsent[os.write(self._descriptor, self._unsent) :]
            except BlockingIOError:
                pass
            except OSError as error:
                raise unplugged(self.path) from error
        return not self._unsent

    def drop_stale(self) -> None:
        """Discard the bytes that have lain unread in the pty for too long.

        A cable would lose them. A pty keeps them, and a late reader would take them for new.
        """
        now = time.monotonic()
        if self._reader_end is None or not select.select([self._reader_end], [], [], 0)[0]:
            self._unread_since = None
        elif self._unread_since is None:
            self._unread_since = now
        elif now - self._unread_since > _STALE:
            termios.tcflush(self._reader_end, termios.TCIFLUSH)
            self._unsent, self._unread_since = b"", None

    def read(self) -> bytes:
        """Return the bytes that the reader has sent, without waiting."""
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
        player_end, reader_end = os.openpty()
    except OSError as error:
        raise HardwareError(f"No pty can be made ({error.strerror}). Set `port`.") from error
    # The reader's end stays open here too, so that readers can come and go.
    opened.callback(os.close, reader_end)
    opened.callback(os.close, player_end)
    opened.callback(_linger, reader_end)
    tty.setraw(reader_end)
    os.set_blocking(player_end, False)
    return player_end, reader_end


def _linger(reader_end: int) -> None:
    """Give the reader a moment to finish: closing a pty destroys the bytes not yet read."""
    deadline = time.monotonic() + _LINGER
    while select.select([reader_end], [], [], 0)[0] and time.monotonic() < deadline:
        time.sleep(_POLL)
