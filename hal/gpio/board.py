"""Chooses the gpiozero pin factory that the buttons and the lights get their pins from.

gpiozero is slow to load, so it is imported only when pins are opened.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hal import sysfs
from hal.errors import HardwareError

MODEL_FILE = Path("/proc/device-tree/model")
_FACTORY_VARIABLE = "GPIOZERO_PIN_FACTORY"


def is_raspberry_pi() -> bool:
    return sysfs.text(MODEL_FILE).startswith("Raspberry Pi")


def has_chosen_factory() -> bool:
    """Whether the user, or a program that embeds Standin, has chosen gpiozero's pin factory."""
    device = getattr(sys.modules.get("gpiozero"), "Device", None)
    return bool(os.environ.get(_FACTORY_VARIABLE) or getattr(device, "pin_factory", None))


@contextmanager
def errors_named_for(part: str) -> Iterator[None]:
    """Turn any error in the block into a HardwareError whose message starts with `part`."""
    try:
        yield
    except HardwareError as error:
        raise HardwareError(f"{part}: {error}") from error
    except Exception as error:
        # Third-party pin factories share no base class for their errors.
        raise HardwareError(f"{part}: {error}. Check its pin in the site file.") from error


class PinSource:
    """The pin factory to use: the one that the user has chosen, or else our `GpiodFactory`.

    gpiozero is never left to pick, because it would silently fall back on another factory.
    """

    def __init__(self, chip: str | None, on_lost: Callable[[str], None] | None = None) -> None:
        from hal.gpio.factory import GpiodFactory

        self._gpiod = None if has_chosen_factory() else GpiodFactory(chip, on_lost)
        self.factory: Any = self._gpiod or _chosen_factory()
        self.name = self._gpiod.chip.label if self._gpiod else type(self.factory).__name__

    def time_of(self, ticks: Any) -> float:
        """Convert the factory's timestamp of an edge to the monotonic clock.

        Other factories count ticks in their own ways, so their timestamps are converted by age.
        """
        if self._gpiod:
            return float(ticks)
        return time.monotonic() - float(self.factory.ticks_diff(self.factory.ticks(), ticks))

    def catch_up(self) -> None:
        """Deliver every edge that is still waiting. Does nothing with a chosen factory."""
        if self._gpiod:
            self._gpiod.watcher.catch_up()

    def close(self) -> None:
        """Close our own factory. A chosen factory is shared, so it stays open."""
        if self._gpiod:
            self._gpiod.close()


def _chosen_factory() -> Any:
    from gpiozero import Device

    try:
        Device.ensure_pin_factory()
    except Exception as error:
        raise HardwareError(
            f"{_FACTORY_VARIABLE} is {os.environ.get(_FACTORY_VARIABLE)!r}, which cannot start "
            f"({error}). Unset it to use the kernel's GPIO lines."
        ) from error
    return Device.pin_factory
