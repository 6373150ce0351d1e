"""What is wrong right now, and what of it the operator has already seen."""

import threading
from collections.abc import Hashable, Iterable, Mapping


class Alarms:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._events: dict[str, str] = {}
        self._conditions: set[Hashable] = set()
        self._cleared: set[Hashable] = set()

    def report(self, subject: str, words: str) -> None:
        """Something failed once. It stays a fault until it works or is cleared."""
        with self._lock:
            self._events[subject] = words

    def withdraw(self, subject: str) -> None:
        with self._lock:
            self._events.pop(subject, None)

    def can_clear(self) -> bool:
        with self._lock:
            return bool(self._events or self._conditions - self._cleared)

    def clear(self) -> None:
        with self._lock:
            self._events.clear()
            self._cleared = set(self._conditions)

    def current(
        self, lasting: Iterable[str], conditions: Mapping[Hashable, str]
    ) -> tuple[str, ...]:
        """`lasting` ones cannot be cleared. A condition can, until it has gone and come again."""
        with self._lock:
            self._conditions = set(conditions)
            self._cleared &= self._conditions
            fresh = (words for key, words in conditions.items() if key not in self._cleared)
            return tuple(dict.fromkeys((*lasting, *self._events.values(), *fresh)))
