"""The buttons, their gestures, and the interface that every source of presses implements."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class Button(StrEnum):
    """The box's four buttons."""

    NEXT = "next"
    EXAM = "exam"
    ACQUIRE = "acquire"
    CANCEL = "cancel"


# After this many seconds down, a press is a hold. `exam` is absent: holding it means nothing more.
HOLD_SECONDS = {Button.NEXT: 1.0, Button.ACQUIRE: 0.5, Button.CANCEL: 2.0}


class Gesture(StrEnum):
    """How a button was pressed.

    A short press gives one TAP. A long press gives a HOLD while the button is still down, and then
    a RELEASE.
    """

    TAP = "tap"
    HOLD = "hold"
    RELEASE = "release"


@dataclass(frozen=True)
class Press:
    """One gesture on one button."""

    button: Button
    gesture: Gesture = Gesture.TAP
    # How long the button has been down.
    seconds: float = 0.0


PressHandler = Callable[[Press], None]


class Buttons(Protocol):
    """A source of button presses."""

    def start(self, on_press: PressHandler) -> None:
        """Start calling `on_press` with each press, in order. Raises HardwareError.

        The handler must not block.
        """

    def stop(self) -> None:
        """Stop reporting presses, and release the hardware."""

    def describe(self) -> str:
        """Say in a few words what is attached right now."""

    def problem(self) -> str | None:
        """Return what has gone wrong since `start`, for as long as it lasts, or else None."""
