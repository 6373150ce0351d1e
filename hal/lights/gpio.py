"""Drives LEDs and an active buzzer, each wired between a GPIO line and ground."""

import threading
from contextlib import ExitStack, suppress
from dataclasses import asdict
from typing import Any

from hal.errors import HardwareError
from hal.gpio.board import PinSource, errors_named_for
from hal.lights.base import LightState, LightStates, Sound

_BUZZER = "buzzer"
_BLINK_SECONDS = 0.25
# An active buzzer has one pitch, so sounds differ by rhythm: seconds on, seconds off, beeps.
_BEEPS = {
    Sound.ACQUIRED: (0.05, 0.05, 1),
    Sound.DONE: (0.08, 0.08, 2),
    Sound.REFUSED: (0.4, 0.05, 1),
    Sound.FAULT: (0.25, 0.12, 3),
}


class GpioLights:
    """`Lights` on GPIO lines. Before `start` and after `stop`, `show` and `sound` do nothing."""

    def __init__(
        self, ready: int, busy: int, fault: int, buzzer: int | None = None, chip: str | None = None
    ) -> None:
        self._pins = {"ready": ready, "busy": busy, "fault": fault}
        if buzzer is not None:
            self._pins[_BUZZER] = buzzer
        self._chip = chip
        self._source_name = "GPIO"
        self._lock = threading.Lock()
        self._opened = ExitStack()
        self._outputs: dict[str, Any] = {}
        self._shown: dict[str, LightState] = {}

    def start(self) -> None:
        from gpiozero import DigitalOutputDevice

        with self._lock, ExitStack() as opened:
            with errors_named_for("The lights"):
                source = PinSource(self._chip)
            opened.callback(source.close)
            outputs = {}
            for name, line in self._pins.items():
                with errors_named_for(_part_name(name)):
                    outputs[name] = DigitalOutputDevice(line, pin_factory=source.factory)
                opened.callback(_switch_off_and_close, outputs[name])
            self._outputs, self._shown, self._source_name = outputs, {}, source.name
            self._opened = opened.pop_all()

    def stop(self) -> None:
        with self._lock:
            self._outputs = {}
            self._opened.close()

    def show(self, light_states: LightStates) -> None:
        with self._lock:
            for name, state in asdict(light_states).items():
                # Restarting a blink at each call would make the light look steady.
                if name in self._outputs and self._shown.get(name) != state:
                    with errors_named_for(_part_name(name)):
                        _set_light(self._outputs[name], state)
                    self._shown[name] = state

    def sound(self, sound: Sound) -> None:
        with self._lock:
            if buzzer := self._outputs.get(_BUZZER):
                buzzer.blink(*_BEEPS[sound])

    def describe(self) -> str:
        lines = ", ".join(str(line) for name, line in self._pins.items() if name != _BUZZER)
        buzzer = f", buzzer {self._pins[_BUZZER]}" if _BUZZER in self._pins else ""
        return f"{self._source_name} lines {lines}{buzzer}"


def _part_name(name: str) -> str:
    return "The buzzer" if name == _BUZZER else f"The {name} light"


def _set_light(output: Any, state: LightState) -> None:
    output.value = state != LightState.OFF
    if state == LightState.BLINK:
        output.blink(_BLINK_SECONDS, _BLINK_SECONDS)


def _switch_off_and_close(output: Any) -> None:
    # A line may keep its level after it is released. A line that has vanished is dark already.
    with suppress(HardwareError):
        output.off()
    output.close()
