"""Buttons that a program presses."""

import time

from hal.buttons.base import Button, PressHandler
from hal.buttons.timer import GestureTimer


class SimulatedButtons:
    """They never bounce, so every press counts. Like real ones, they are dead until started."""

    def __init__(self) -> None:
        self._timer: GestureTimer | None = None

    def start(self, on_press: PressHandler) -> None:
        self._timer = GestureTimer(0, on_press)

    def stop(self) -> None:
        timer, self._timer = self._timer, None
        if timer:
            timer.stop()

    def down(self, button: Button) -> None:
        self._move(Button(button), down=True)

    def up(self, button: Button) -> None:
        self._move(Button(button), down=False)

    def describe(self) -> str:
        return "simulated"

    def problem(self) -> str | None:
        return None

    def _move(self, button: Button, down: bool) -> None:
        if timer := self._timer:
            timer.edge(button, button, down, time.monotonic())
