"""What every source of button presses has in common."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class Button(StrEnum):
    NEXT = "next"
    EXAM = "exam"
    ACQUIRE = "acquire"
    CANCEL = "cancel"


# After this many seconds a press is a hold. `exam` has no second meaning.
HOLD_SECONDS = {Button.NEXT: 1.0, Button.ACQUIRE: 0.5, Button.CANCEL: 2.0}


class Gesture(StrEnum):
    """A press is one TAP, or a HOLD while it is still down and then a RELEASE."""

    TAP = "tap"
    HOLD = "hold"
    RELEASE = "release"


@dataclass(frozen=True)
class Press:
    button: Button
    gesture: Gesture = Gesture.TAP
    # For how long it has been down.
    seconds: float = 0.0


PressHandler = Callable[[Press], None]


class Buttons(Protocol):
    def start(self, on_press: PressHandler) -> None:
        """Raises HardwareError. The handler gets presses in order, and must not block."""

    def stop(self) -> None: ...

    def describe(self) -> str:
        """What is attached right now, in a few words."""

    def problem(self) -> str | None:
        """What has gone wrong since the start, while it lasts."""
