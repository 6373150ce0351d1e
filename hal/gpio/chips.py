"""Finds a GPIO chip and requests its lines, with the kernel's errors put into plain words."""

import errno
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import gpiod

from hal.errors import HardwareError
from hal.gpio.access import how_to_get_access

DEVICES = Path("/dev")
# The labels of the chip behind the pin header of a Pi 5, a Pi 4 and the older models. Labels are
# used because a chip's number changes between kernels.
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
_CONSUMER = "standin"
# How many edges the kernel buffers for a line. Its default of 16 is fewer than one press of a worn
# switch makes.
EDGES_KEPT = 512


@dataclass(frozen=True)
class Chip:
    """A GPIO chip: its device file, its label and its number of lines."""

    path: Path
    label: str
    lines: int

    def request(self, line: int, settings: gpiod.LineSettings) -> gpiod.LineRequest:
        """Request one line from the kernel, for exclusive use. Raises HardwareError."""
        if not 0 <= line < self.lines:
            raise HardwareError(
                f"{self.label} has no line {line}, only 0 to {self.lines - 1}. "
                "Give the GPIO number, not the pin's place on the header."
            )
        try:
            return gpiod.request_lines(
                str(self.path), {line: settings}, consumer=_CONSUMER, event_buffer_size=EDGES_KEPT
            )
        except OSError as error:
            raise self.failure(line, error) from error

    def failure(self, line: int, error: OSError) -> HardwareError:
        """Return a HardwareError that explains the kernel's error on a line, with advice."""
        if error.errno == errno.EBUSY:
            detail = f"is in use by {self._consumer(line)}. Free it, or choose another pin."
        elif error.errno in (errno.ENODEV, errno.ENOENT):
            detail = "is gone. Plug the chip in again, and restart Standin."
        else:
            detail = f"cannot be used that way ({error.strerror}). Choose another pin."
        return HardwareError(f"Line {line} of {self.label} {detail}")

    def _consumer(self, line: int) -> str:
        with suppress(OSError), gpiod.Chip(str(self.path)) as chip:
            if consumer := chip.get_line_info(line).consumer:
                return repr(consumer)
        return "a driver"


def find_chip(wanted: str | None) -> Chip:
    """Find a chip by its label, name or path. Raises HardwareError.

    With `wanted` None, find the chip behind the pin header of a Raspberry Pi.
    """
    if wanted and ("/" in wanted or (DEVICES / wanted).exists()):
        return _read_chip(DEVICES / wanted)
    chips, errors = [], []
    for path in sorted({path.resolve() for path in DEVICES.glob("gpiochip*")}):
        try:
            chips.append(_read_chip(path))
        except HardwareError as error:
            errors.append(error)
    for chip in chips:
        if chip.label in ((wanted,) if wanted else _HEADER_LABELS):
            return chip
    if errors:
        raise errors[0]
    if not chips:
        raise HardwareError(
            f"This board has no GPIO chip ({DEVICES}/gpiochip*). "
            "Choose another `backend` in the site file."
        )
    missing = f"is labelled {wanted!r}" if wanted else "is the header of a Raspberry Pi"
    labels = ", ".join(f"{chip.label!r} ({chip.path})" for chip in chips)
    raise HardwareError(f"No GPIO chip {missing}. Set `chip` in the site file to one of: {labels}.")


def _read_chip(path: Path) -> Chip:
    try:
        with gpiod.Chip(str(path)) as chip:
            info = chip.get_info()
    except PermissionError as error:
        raise HardwareError(
            f"No permission to open {path}. {how_to_get_access(path, 'gpio')}"
        ) from error
    except OSError as error:
        raise HardwareError(
            f"Cannot open {path} as a GPIO chip ({error.strerror}). "
            "`gpiodetect` lists the chips for `chip` in the site file."
        ) from error
    return Chip(path, info.label, info.num_lines)
