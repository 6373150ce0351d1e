"""Queues the lines for one client. The queue stays small, however slowly the client reads."""

import threading
from collections import deque
from collections.abc import Callable

from appliance.control import wire
from appliance.control.state import Traced
from appliance.exam.record import Entry, EntryKind
from appliance.plain import count

MOST_WAITING = 2000


class Outbox:
    """The replies, trace entries and state changes that wait to be written to one client."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._lines: deque[tuple[bytes, Callable[[], None] | None]] = deque()
        # The unsent sections of the state, as JSON. A newer value replaces an unsent older one.
        self._sections: dict[str, str] = {}
        self._kind = "snapshot"
        self._lost = 0
        self._closed = False

    def send(self, line: bytes, when_taken: Callable[[], None] | None = None) -> None:
        """Queues a line that must not be lost, such as a reply.

        There is no limit here, since the session limits its open requests. `when_taken` is called
        when the line leaves the queue.
        """
        with self._changed:
            self._lines.append((line, when_taken))
            self._changed.notify()

    def offer(self, line: bytes) -> None:
        """Queues a line, such as a trace entry, or drops it if the client has fallen behind."""
        with self._changed:
            if len(self._lines) < MOST_WAITING:
                self.send(line)
            else:
                self._lost += 1

    def update(self, sections: dict[str, str]) -> None:
        """Queues changed sections of the state, each as JSON under its name."""
        with self._changed:
            self._sections |= sections
            self._changed.notify()

    def start_over(self, sections: dict[str, str]) -> None:
        """Drops the waiting lines other than replies, and queues a new snapshot of the state."""
        with self._changed:
            # Only replies have a `when_taken` callback.
            self._lines = deque(line for line in self._lines if line[1])
            self._kind = "snapshot"
            self.update(sections)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def take(self) -> bytes | None:
        """Waits for the next line and returns it, or None once the outbox is closed and empty."""
        with self._changed:
            self._changed.wait_for(
                lambda: self._sections or self._lines or self._lost or self._closed
            )
            # Send the state first, so that a reply comes after the change that its request made.
            if self._sections:
                return self._state_line()
            if self._lines:
                line, when_taken = self._lines.popleft()
                if when_taken:
                    when_taken()
                return line
            if self._lost:
                words = f"This client fell behind, and missed {count(self._lost, 'line')}."
                self._lost = 0
                return entry_line(Traced.of(Entry(EntryKind.WARNING, words)))
            return None

    def _state_line(self) -> bytes:
        fields = ",".join(f'"{name}":{text}' for name, text in self._sections.items())
        line = f'{{"type":"{self._kind}","state":{{{fields}}}}}\n'.encode()
        self._sections, self._kind = {}, "change"
        return line


def entry_line(traced: Traced) -> bytes:
    """Returns the line that sends a trace entry to a client."""
    return wire.to_line({"type": "entry", "entry": traced})
