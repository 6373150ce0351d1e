"""Opens, reads and writes a serial port, with every failure explained in plain words."""

import errno
import termios
from contextlib import suppress
from urllib.parse import urlsplit

import serial

from hal.ecg.settings import PortSettings, baud_of
from hal.errors import HardwareError

# Which of these errors an unplugged port raises depends on the call. pyserial's SerialException is
# an OSError.
_PORT_ERRORS = (OSError, termios.error)
_NETWORK_SCHEMES = ("socket", "rfc2217")
_MOST_BYTES_AT_ONCE = 16384
_WRITE_TIMEOUT = 0.2


class NoSuchPort(HardwareError):
    """The port does not exist: it never did, or its device has been unplugged."""


class SerialPort:
    """An open serial device or pyserial URL. Every failure is raised as a HardwareError."""

    def __init__(self, settings: PortSettings) -> None:
        self._name = settings.port
        try:
            self._port = _open(settings)
        # pyserial's URL handlers raise all kinds of exception.
        except Exception as error:
            if getattr(error, "errno", None) in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
                raise NoSuchPort(
                    f"There is no port {self._name}. Plug the device in, "
                    "or set `port` to a device in /dev/serial/by-id/."
                ) from error
            raise HardwareError(_why_not_open(settings, error)) from error

    def read(self) -> bytes:
        """Return the bytes that have arrived, without waiting."""
        data = bytearray()
        try:
            while piece := self._port.read(_MOST_BYTES_AT_ONCE - len(data)):
                data += piece
        except _PORT_ERRORS as error:
            # Return the bytes read so far. The next read fails again, and reports the error.
            if not data:
                raise unplugged(self._name) from error
        return bytes(data)

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except _PORT_ERRORS as error:
            raise unplugged(self._name) from error

    def fileno(self) -> int:
        try:
            return self._port.fileno()
        except OSError as error:
            raise HardwareError(
                f"Nothing can be played to {self._name}. Set `port` to a device or a socket:// URL."
            ) from error

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
            self._port.close()


def unplugged(name: str) -> HardwareError:
    """Return the error for a port that stopped working while it was open."""
    return HardwareError(f"{name} was unplugged or has hung up. Connect it again.")


def _open(settings: PortSettings) -> serial.Serial:
    url = urlsplit(settings.port)
    if url.scheme in _NETWORK_SCHEMES and not (url.hostname and url.port):
        raise ValueError("it needs a host and a port number")
    port = serial.serial_for_url(
        settings.port,
        baudrate=baud_of(settings),
        timeout=0,
        write_timeout=None if url.scheme == "rfc2217" else _WRITE_TIMEOUT,
        exclusive=True,
        do_not_open=True,
    )
    # pyserial's `open` would throw away the bytes that have already arrived.
    for flush in ("reset_input_buffer", "_reset_input_buffer"):
        setattr(port, flush, lambda: None)
    # Opening also raises the DTR line, which a HealthyPi 5 waits for.
    port.open()
    return port


def _why_not_open(settings: PortSettings, error: Exception) -> str:
    name = settings.port
    number = getattr(error, "errno", None)
    # pyserial wraps the original error, which says more.
    cause = error.__context__ or error
    if number in (errno.EACCES, errno.EPERM):
        return f"There is no permission to open {name}. Add this user to the group dialout."
    if number in (errno.EBUSY, errno.EAGAIN):
        return f"{name} is in use by another program. Close that program, or change `port`."
    if "://" in name:
        if isinstance(cause, OSError) and not isinstance(cause, serial.SerialException):
            return f"{name} cannot be reached ({cause.strerror or cause}). Check `port`."
        return f"{name} is not a URL that works ({error}). Set `port` like socket://host:4000."
    if isinstance(error, ValueError):
        return f"{name} does not take {baud_of(settings)} baud. Change `baud`."
    return f"{name} does not work as a serial port. Check `port`."
