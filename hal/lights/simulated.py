"""Lights that only remember what they were told."""

from collections import deque

from hal.lights.base import Glows, Sound

_SOUNDS_KEPT = 100


class SimulatedLights:
    def __init__(self) -> None:
        self.glows = Glows()
        self.sounds: deque[Sound] = deque(maxlen=_SOUNDS_KEPT)

    def start(self) -> None:
        self.glows = Glows()

    def stop(self) -> None:
        self.glows = Glows()

    def show(self, glows: Glows) -> None:
        self.glows = glows

    def sound(self, sound: Sound) -> None:
        self.sounds.append(sound)

    def describe(self) -> str:
        return "simulated"
