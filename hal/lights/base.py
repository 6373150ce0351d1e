"""What every set of lights has in common."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class LightState(StrEnum):
    OFF = "off"
    ON = "on"
    BLINK = "blink"


@dataclass(frozen=True)
class LightStates:
    ready: LightState = LightState.OFF
    busy: LightState = LightState.OFF
    fault: LightState = LightState.OFF


class Sound(StrEnum):
    ACQUIRED = "acquired"
    DONE = "done"
    REFUSED = "refused"
    FAULT = "fault"


class Lights(Protocol):
    def start(self) -> None:
        """Raises HardwareError."""

    def stop(self) -> None:
        """Leaves all of them dark."""

    def show(self, light_states: LightStates) -> None:
        """Returns at once. Raises HardwareError."""

    def sound(self, sound: Sound) -> None:
        """Returns at once, and does nothing without a buzzer."""

    def describe(self) -> str: ...
