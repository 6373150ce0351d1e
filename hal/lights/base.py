"""The interface that every back end for the lights and the buzzer implements."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class LightState(StrEnum):
    """What one light shows."""

    OFF = "off"
    ON = "on"
    BLINK = "blink"


@dataclass(frozen=True)
class LightStates:
    """What each of the three lights shows."""

    ready: LightState = LightState.OFF
    busy: LightState = LightState.OFF
    fault: LightState = LightState.OFF


class Sound(StrEnum):
    """The events that the buzzer has a sound for."""

    ACQUIRED = "acquired"
    DONE = "done"
    REFUSED = "refused"
    FAULT = "fault"


class Lights(Protocol):
    """The three lights and the optional buzzer."""

    def start(self) -> None:
        """Open the lights and the buzzer for use. Raises HardwareError."""

    def stop(self) -> None:
        """Switch every light off, and release the hardware."""

    def show(self, light_states: LightStates) -> None:
        """Set the three lights, and return at once. Raises HardwareError."""

    def sound(self, sound: Sound) -> None:
        """Start a sound, and return at once. Does nothing without a buzzer."""

    def describe(self) -> str:
        """Say in a few words what the lights are attached to."""
