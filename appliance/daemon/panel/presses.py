"""Carries out presses one after another, in the order in which they came."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from appliance.control.requests import Pressed
from appliance.daemon.panel.button_actions import ButtonActions
from appliance.errors import StandinError
from hal.buttons.base import HOLD_SECONDS, Button, Gesture, Press

MOST_WAITING = 1000


@dataclass
class _Ticket:
    press: Press
    result: Pressed | None = None


class Presses:
    def __init__(
        self, button_actions: ButtonActions, on_result: Callable[[Press, Exception | None], None]
    ) -> None:
        self._button_actions, self._on_result = button_actions, on_result
        self._changed = threading.Condition()
        self._waiting: deque[_Ticket] = deque()
        self._waits_for_peer = self._stopping = False
        self.working = False
        self.thread = threading.Thread(target=self._work, name="buttons", daemon=True)

    def add(self, press: Press) -> None:
        """From the hardware, which must not be kept waiting."""
        self._queue(press)

    def press(self, button: Button, hold: float) -> Pressed:
        """Waits for the result, but not for a peer."""
        presses = [Press(button)]
        if button in HOLD_SECONDS and hold >= HOLD_SECONDS[button]:
            presses = [Press(button, Gesture.HOLD, hold), Press(button, Gesture.RELEASE, hold)]
        with self._changed:
            tickets = [self._queue(press) for press in presses]
            self._changed.wait_for(
                lambda: tickets[-1].result or self._waits_for_peer or self._stopping
            )
        results = (ticket.result for ticket in reversed(tickets))
        return next((result for result in results if result and result.words), Pressed())

    def stop(self, grace: float) -> None:
        """Presses that were taken still count, as far as the time allows."""
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        if self.thread.is_alive():
            self.thread.join(grace)
        with self._changed:
            self._waiting.clear()

    def _queue(self, press: Press) -> _Ticket:
        ticket = _Ticket(press)
        with self._changed:
            if len(self._waiting) < MOST_WAITING:
                self._waiting.append(ticket)
                self._changed.notify_all()
            else:
                ticket.result = Pressed(f"{MOST_WAITING} presses are waiting already.", True)
        return ticket

    def _work(self) -> None:
        while ticket := self._next():
            failure = None
            try:
                result = Pressed(self._run(ticket.press))
            except StandinError as error:
                failure = error
            # One press that goes wrong must not take the buttons away.
            except Exception as error:
                failure = StandinError(f"Standin itself failed: {error!r}.")
            self.working = False
            self._on_result(ticket.press, failure)
            with self._changed:
                ticket.result = Pressed(str(failure), refused=True) if failure else result
                self._waits_for_peer = False
                self._changed.notify_all()

    def _next(self) -> _Ticket | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._stopping)
            return self._waiting.popleft() if self._waiting else None

    def _run(self, press: Press) -> str:
        action = self._button_actions.action(press)
        if action is None:
            return ""
        with self._changed:
            self.working, self._waits_for_peer = True, action.waits_for_peer
            self._changed.notify_all()
        return action.run()
