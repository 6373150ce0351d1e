"""Reads one keyboard, keypad or foot switch through evdev.

Keys that are not mapped to a button go no further than this module.
"""

import string
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple, Self

from evdev import InputDevice, InputEvent, ecodes

from hal.buttons.keys import KeyMap, key_codes
from hal.errors import HardwareError

_UP, _DOWN = 0, 1
_OLDEST_SECONDS = 5


class KeyEdge(NamedTuple):
    """A key going down or up, at a time on the monotonic clock."""

    at: float
    code: int
    down: bool


class KeyDevice:
    """An open input device. `buttons` maps its key codes to the buttons that they press."""

    def __init__(self, device: "InputDevice[str]", keys: KeyMap, grabbed: bool) -> None:
        self._device = device
        self._skipping = False
        # A device chooses its own name, which may hold unprintable characters.
        self.name = "".join(char for char in device.name if char.isprintable()).strip()
        self.buttons = keys.buttons_by_code(grabbed)

    @classmethod
    def open(cls, path: Path, keys: KeyMap, wanted: str | None) -> Self | None:
        """Open the device, or return None if its name lacks `wanted` or it has no mapped key.

        A device that is wanted by name, or is neither a keyboard nor a mouse, is grabbed, so that
        no other program gets its keys. Raises OSError and HardwareError.
        """
        with ExitStack() as opened:
            device = InputDevice(str(path))
            opened.callback(device.close)
            if wanted and wanted.casefold() not in device.name.casefold():
                return None
            capabilities = device.capabilities()
            codes = set(capabilities.get(ecodes.EV_KEY, ()))
            has_letters = any(key_codes()[letter] in codes for letter in string.ascii_uppercase)
            grab = bool(wanted) or not (has_letters or ecodes.EV_REL in capabilities)
            self = cls(device, keys, grab)
            if codes.isdisjoint(self.buttons):
                return None
            if grab:
                self._grab()
            opened.pop_all()
            return self

    def fileno(self) -> int:
        return self._device.fd

    def close(self) -> None:
        """Close the device, which also ends the grab."""
        self._device.close()

    def keys_down(self) -> set[int]:
        """Return the codes of the mapped keys that are down now."""
        return set(self._device.active_keys()) & set(self.buttons)

    def read(self, wall_clock_lead: float) -> list[KeyEdge]:
        """Return all waiting edges, with monotonic times that never go back.

        `wall_clock_lead` is how far the wall clock is ahead of the monotonic clock, in seconds.
        Raises OSError if the device is unplugged.
        """
        edges, lost_some, at = [], False, 0.0
        for event in self._read_events():
            if event.type == ecodes.EV_SYN:
                # After an overflow, the kernel's rule is to skip to the next report and then ask
                # which keys are down.
                lost_some |= self._skipping
                self._skipping = event.code == ecodes.SYN_DROPPED
            elif self._is_button_edge(event):
                at = max(at, _plausible_time(event.timestamp() - wall_clock_lead))
                edges.append(KeyEdge(at, event.code, event.value == _DOWN))
        if lost_some:
            down, now = self.keys_down(), time.monotonic()
            edges += [KeyEdge(now, code, code in down) for code in self.buttons]
        return edges

    def _is_button_edge(self, event: InputEvent) -> bool:
        is_edge = event.type == ecodes.EV_KEY and event.value in (_UP, _DOWN)
        return is_edge and event.code in self.buttons and not self._skipping

    def _read_events(self) -> list[InputEvent]:
        events: list[InputEvent] = []
        with suppress(BlockingIOError):
            while batch := list(self._device.read()):
                events += batch
        return events

    def _grab(self) -> None:
        try:
            self._device.grab()
        except OSError as error:
            raise HardwareError(
                f"Another program has taken {self.name!r} ({error.strerror}). "
                "Stop that program, then plug the keypad in again."
            ) from error


def _plausible_time(at: float) -> float:
    """Return an event's time if it lies in the last few seconds, or else the present time.

    Events are stamped by the wall clock, which jumps when a board without a clock battery learns
    the time.
    """
    now = time.monotonic()
    return at if now - _OLDEST_SECONDS <= at <= now else now
