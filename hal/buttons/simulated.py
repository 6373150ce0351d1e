"""Simulated buttons, for a program to press."""

import time

from hal.buttons.base import Button, PressHandler
from hal.buttons.timer import GestureTimer


class SimulatedButtons:
    """`Buttons` that are pressed by calling `down` and `up`.

    They never bounce, so every press counts. Like real buttons, they do nothing until started.
    """

    def __init__(self) -> None:
        self._timer: GestureTimer | None = None

    def start(self, on_press: PressHandler) -> None:
        self._timer = GestureTimer(0, on_press)

    def stop(self) -> None:
        timer, self._timer = self._timer, None
        if timer:
            timer.stop()

    def down(self, button: Button) -> None:
        self._send_edge(Button(button), down=True)

    def up(self, button: Button) -> None:
        self._send_edge(Button(button), down=False)

    def describe(self) -> str:
        return "simulated"

    def problem(self) -> str | None:
        return None

    def _send_edge(self, button: Button, down: bool) -> None:
        if timer := self._timer:
            timer.edge(button, button, down, time.monotonic())
