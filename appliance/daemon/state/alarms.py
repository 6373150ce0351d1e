"""Tracks the daemon's alarms, and which of them the operator has cleared."""

import threading
from collections.abc import Hashable, Iterable, Mapping


class Alarms:
    """Combines three kinds of alarm.

    An event is a single failure, and is shown until it is withdrawn or cleared. A condition is
    shown while it holds, unless it is cleared. A lasting alarm cannot be cleared.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._events: dict[str, str] = {}
        self._conditions: set[Hashable] = set()
        self._cleared: set[Hashable] = set()

    def report(self, subject: str, words: str) -> None:
        """Raises the alarm for an event, replacing any earlier one on the same subject."""
        with self._lock:
            self._events[subject] = words

    def withdraw(self, subject: str) -> None:
        """Removes the event on this subject, for example because it now works."""
        with self._lock:
            self._events.pop(subject, None)

    def can_clear(self) -> bool:
        """Whether `clear` would remove any alarm."""
        with self._lock:
            return bool(self._events or self._conditions - self._cleared)

    def clear(self) -> None:
        """Removes all events, and hides the current conditions."""
        with self._lock:
            self._events.clear()
            self._cleared = set(self._conditions)

    def current(
        self, lasting: Iterable[str], conditions: Mapping[Hashable, str]
    ) -> tuple[str, ...]:
        """Takes the present lasting alarms and conditions, and returns the alarms to show.

        A cleared condition stays hidden until it has ended and come back.
        """
        with self._lock:
            self._conditions = set(conditions)
            self._cleared &= self._conditions
            uncleared = (words for key, words in conditions.items() if key not in self._cleared)
            return tuple(dict.fromkeys((*lasting, *self._events.values(), *uncleared)))
