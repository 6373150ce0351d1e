"""Simulated lights, for running without the hardware."""

from collections import deque

from hal.lights.base import LightStates, Sound

_SOUNDS_KEPT = 100


class SimulatedLights:
    """`Lights` that only record their current states and the latest sounds."""

    def __init__(self) -> None:
        self.light_states = LightStates()
        self.sounds: deque[Sound] = deque(maxlen=_SOUNDS_KEPT)

    def start(self) -> None:
        self.light_states = LightStates()

    def stop(self) -> None:
        self.light_states = LightStates()

    def show(self, light_states: LightStates) -> None:
        self.light_states = light_states

    def sound(self, sound: Sound) -> None:
        self.sounds.append(sound)

    def describe(self) -> str:
        return "simulated"
