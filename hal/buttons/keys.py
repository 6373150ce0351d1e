"""Names the keys of a keyboard, and maps them to the buttons that they press."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from hal.buttons.base import Button

DEFAULT_KEYS = {Button.NEXT: "F9", Button.EXAM: "F10", Button.ACQUIRE: "F11", Button.CANCEL: "F12"}
_PAD_KEYS = {Button.NEXT: "KP1", Button.EXAM: "KP2", Button.ACQUIRE: "KP3", Button.CANCEL: "KP4"}
_NOT_KEYS = {"KEY_RESERVED", "KEY_MIN_INTERESTING", "KEY_MAX", "KEY_CNT"}


def short_name(name: str) -> str:
    """Return a key's name in upper case and without "KEY_", so that "key_f9" becomes "F9"."""
    return name.strip().upper().removeprefix("KEY_")


@cache
def key_codes() -> dict[str, int]:
    """Return evdev's key codes by short name, such as F9, KP1 and BTN_LEFT."""
    from evdev.ecodes import ecodes

    return {
        short_name(name): code
        for name, code in ecodes.items()
        if name.startswith(("KEY_", "BTN_")) and name not in _NOT_KEYS
    }


@dataclass(frozen=True)
class KeyMap:
    """The short names of the keys that press each button."""

    names: Mapping[Button, Sequence[str]]

    def buttons_by_code(self, grabbed: bool) -> dict[int, Button]:
        """Return the button that each key code presses.

        On a grabbed device, a button that still has its default key also gets one of the keys 1 to
        4 of the number pad. On a shared keyboard the number pad is left free for typing addresses.
        """
        codes = key_codes()
        chosen = {codes[name]: button for button, names in self.names.items() for name in names}
        pad = {
            codes[_PAD_KEYS[button]]: button
            for button, names in self.names.items()
            if grabbed and list(names) == [DEFAULT_KEYS[button]]
        }
        return pad | chosen
