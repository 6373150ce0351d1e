"""Where pins come from. gpiozero is slow to load, so it waits until they are opened."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hal.errors import HardwareError

MODEL_FILE = Path("/proc/device-tree/model")
_FACTORY_VARIABLE = "GPIOZERO_PIN_FACTORY"


def is_raspberry_pi() -> bool:
    try:
        return MODEL_FILE.read_bytes().startswith(b"Raspberry Pi")
    except OSError:
        return False


def has_chosen_factory() -> bool:
    """Whether the user, or the program around us, has told gpiozero which pin factory to use."""
    device = getattr(sys.modules.get("gpiozero"), "Device", None)
    return bool(os.environ.get(_FACTORY_VARIABLE) or getattr(device, "pin_factory", None))


@contextmanager
def failing_as(part: str) -> Iterator[None]:
    """Whatever a pin factory raises becomes a HardwareError that names the part."""
    try:
        yield
    except HardwareError as error:
        raise HardwareError(f"{part}: {error}") from error
    except Exception as error:
        # Other people's factories share no base class for their errors.
        raise HardwareError(f"{part}: {error}. Check its pin in the site file.") from error


class PinSource:
    """The chosen pin factory, or else ours. gpiozero never picks: it would fall back in silence."""

    def __init__(self, chip: str | None, on_lost: Callable[[str], None] | None = None) -> None:
        from hal.gpio.factory import GpiodFactory

        self._ours = None if has_chosen_factory() else GpiodFactory(chip, on_lost)
        self.factory: Any = self._ours or _chosen_factory()
        self.name = self._ours.chip.label if self._ours else type(self.factory).__name__

    def time_of(self, ticks: Any) -> float:
        """On the monotonic clock. Other factories count in their own ways, so go by the age."""
        if self._ours:
            return float(ticks)
        return time.monotonic() - float(self.factory.ticks_diff(self.factory.ticks(), ticks))

    def catch_up(self) -> None:
        if self._ours:
            self._ours.watcher.catch_up()

    def close(self) -> None:
        """A chosen factory is shared, and stays open."""
        if self._ours:
            self._ours.close()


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
