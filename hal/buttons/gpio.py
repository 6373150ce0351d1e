"""Reads buttons that are switches, each wired between a GPIO line and ground."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from hal.buttons.base import Button, PressHandler
from hal.buttons.timer import GestureTimer
from hal.gpio.board import PinSource, errors_named_for


class _Switch:
    """Passes the edges of one switch to the gesture timer.

    It listens to the pin directly, because gpiozero's `Button` hides an edge's time, and polls.
    """

    def __init__(self, button: Button, line: int, source: PinSource, timer: GestureTimer) -> None:
        from gpiozero import InputDevice

        self._button, self._source, self._timer = button, source, timer
        self._device = InputDevice(line, pull_up=True, pin_factory=source.factory)

    def listen(self) -> None:
        pin = self._device.pin
        pin.edges = "both"
        was_down = self._device.is_active
        if was_down:
            self._timer.found_down(self._button, self._button)
        pin.when_changed = self._on_edge
        # Some factories lose an edge that comes before `when_changed` is set.
        if was_down and not self._device.is_active:
            self._on_edge(self._source.factory.ticks(), True)

    def close(self) -> None:
        self._device.close()

    def _on_edge(self, ticks: Any, high: bool) -> None:
        self._timer.edge(self._button, self._button, not high, self._source.time_of(ticks))


class GpioButtons:
    """`Buttons` on GPIO lines. `pins` gives each button's line, and `debounce` is in seconds."""

    def __init__(
        self, pins: Mapping[Button, int], debounce: float, chip: str | None = None
    ) -> None:
        self._pins, self._debounce, self._chip = pins, debounce, chip
        self._opened = ExitStack()
        self._timer: GestureTimer | None = None
        self._source_name = "GPIO"
        self._problem: str | None = None

    def start(self, on_press: PressHandler) -> None:
        self._problem = None
        with ExitStack() as opened:
            with errors_named_for("The buttons"):
                source = PinSource(self._chip, self._on_line_lost)
            opened.callback(source.close)
            self._timer = GestureTimer(self._debounce, on_press, source.catch_up)
            opened.callback(self._timer.stop)
            for button, line in self._pins.items():
                with errors_named_for(f"The {button} button"):
                    switch = _Switch(button, line, source, self._timer)
                    opened.callback(switch.close)
                    switch.listen()
            self._source_name = source.name
            self._opened = opened.pop_all()

    def stop(self) -> None:
        self._opened.close()

    def describe(self) -> str:
        return f"{self._source_name} lines {', '.join(map(str, self._pins.values()))}"

    def problem(self) -> str | None:
        return self._problem

    def _on_line_lost(self, reason: str) -> None:
        self._problem = f"The buttons: {reason}"
        if self._timer:
            self._timer.lose_all()
