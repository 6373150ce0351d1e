"""Drives `Gestures` with a real clock and a press handler, for edges from any thread."""

import logging
import threading
import time
from collections.abc import Callable

from hal.buttons.base import Button, Press, PressHandler
from hal.buttons.gestures import Contact, Gestures

_log = logging.getLogger(__name__)


def deliver(presses: list[Press], on_press: PressHandler) -> None:
    """Call the handler with each press in turn. An error in the handler is logged, not raised."""
    for press in presses:
        try:
            on_press(press)
        except Exception:
            # A failure on one press must not stop the box from handling the next.
            _log.exception("The %s button's %s was not handled.", press.button, press.gesture)


class GestureTimer:
    """Takes edges, and calls `on_press` with each press as it becomes due.

    Times are those of `time.monotonic`. The timer's thread sleeps while no button is down.

    `catch_up` must hand over the edges that have happened but are not yet delivered. Without it, on
    a busy board, a contact could seem settled or held only because its reader is late.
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
        """Note a contact that was already closed when watching began. It gives no press."""
        with self._changed:
            self._gestures.found_down(contact, button)

    def edge(self, contact: Contact, button: Button, down: bool, at: float) -> None:
        """Note that a contact closed (`down`) or opened at the time `at`."""
        with self._changed:
            if self._stopped:
                return
            gestures = self._gestures
            presses = gestures.down(contact, button, at) if down else gestures.up(contact, at)
            deliver(presses, self._on_press)
            self._changed.notify()

    def lose_all(self) -> None:
        """Forget every contact. Holds end, and unfinished presses give no tap."""
        with self._changed:
            deliver(self._gestures.lose_all(time.monotonic()), self._on_press)

    def stop(self) -> None:
        """End any hold, ignore later edges, and wait for the thread to finish."""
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
        """Sleep until the next deadline. Return False if the timer is stopped first."""
        with self._changed:
            while not self._stopped:
                deadline = self._gestures.deadline()
                left = None if deadline is None else deadline - time.monotonic()
                if left is not None and left <= 0:
                    return True
                self._changed.wait(left)
        return False
