"""Gives `Gestures` a clock and a handler, for edges that come from any thread."""

import logging
import threading
import time
from collections.abc import Callable

from hal.buttons.base import Button, Press, PressHandler
from hal.buttons.gestures import Contact, Gestures

_log = logging.getLogger(__name__)


def deliver(presses: list[Press], on_press: PressHandler) -> None:
    for press in presses:
        try:
            on_press(press)
        except Exception:
            # One press gone wrong must not leave the box deaf to the next.
            _log.exception("The %s button's %s was not handled.", press.button, press.gesture)


class GestureTimer:
    """Times are those of `time.monotonic`. Its thread sleeps while no button is down.

    `catch_up` hands over edges that have happened and not yet been told. On a busy board, a
    contact would otherwise seem to have settled, or to be held, only because its reader is late.
    """

    def __init__(
        self, debounce: float, on_press: PressHandler, catch_up: Callable[[], None] | None = None
    ) -> None:
        self._gestures = Gestures(debounce)
        self._on_press = on_press
        self._catch_up = catch_up
        # Presses are delivered under this lock, which keeps them in order.
        self._changed = threading.Condition()
        self._stopped = False
        self._thread = threading.Thread(target=self._run, name="button-timer", daemon=True)
        self._thread.start()

    def found_down(self, contact: Contact, button: Button) -> None:
        with self._changed:
            self._gestures.found_down(contact, button)

    def edge(self, contact: Contact, button: Button, down: bool, at: float) -> None:
        with self._changed:
            if self._stopped:
                return
            gestures = self._gestures
            presses = gestures.down(contact, button, at) if down else gestures.up(contact, at)
            deliver(presses, self._on_press)
            self._changed.notify()

    def lose_all(self) -> None:
        with self._changed:
            deliver(self._gestures.lose_all(time.monotonic()), self._on_press)

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self.lose_all()
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        while self._wait_for_deadline():
            now = time.monotonic()
            if self._catch_up:
                self._catch_up()
            with self._changed:
                deliver(self._gestures.advance(now), self._on_press)

    def _wait_for_deadline(self) -> bool:
        with self._changed:
            while not self._stopped:
                deadline = self._gestures.deadline()
                left = None if deadline is None else deadline - time.monotonic()
                if left is not None and left <= 0:
                    return True
                self._changed.wait(left)
        return False
