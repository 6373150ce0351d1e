"""Keeps the latest state and the recent trace, and sends both to the clients that listen."""

import json
import threading
from collections import deque
from typing import Any

from appliance.control import wire
from appliance.control.state import TRACE_KEPT, State, Traced
from appliance.daemon.state.outbox import Outbox, entry_line
from appliance.errors import StandinError
from appliance.exam.record import Detail, Entry


class StatePublisher:
    """Sends state changes and trace entries to the clients' outboxes.

    It never waits for a client and takes none of the daemon's other locks, so any thread may call
    it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._values = dict(vars(State()))
        self._sections = {name: wire.to_json(value) for name, value in self._values.items()}
        self._trace: deque[tuple[Traced, Detail | None]] = deque(maxlen=TRACE_KEPT)
        self._watchers: set[Outbox] = set()
        self._followers: set[Outbox] = set()

    def post(self, **values: object) -> None:
        """Sets the named fields of State, and sends the changed ones to the watching clients."""
        with self._lock:
            changed = {
                name: wire.to_json(value)
                for name, value in values.items()
                if value != self._values[name]
            }
            self._values |= values
            self._sections |= changed
            for outbox in self._watchers if changed else ():
                outbox.update(changed)

    def add(self, exam: int | None, entry: Entry, caller: Outbox | None = None) -> None:
        """Adds an entry to the trace, and sends it to the clients that listen.

        `caller` is the client whose request caused the entry, and gets the entry in any case.
        """
        with self._lock:
            number = self._trace[-1][0].number + 1 if self._trace else 1
            traced = Traced.of(entry, exam, number)
            self._trace.append((traced, entry.detail))
            listeners = self._watchers | ({caller} if caller else set())
            if exam is not None:
                listeners |= self._followers
            line = entry_line(traced) if listeners else b""
            for outbox in listeners:
                outbox.offer(line)

    def watch(self, outbox: Outbox) -> None:
        """Sends a client the whole state and the trace, and from then on every change and entry."""
        with self._lock:
            self._watchers.add(outbox)
            outbox.update(self._sections)
            for traced, _ in self._trace:
                outbox.offer(entry_line(traced))

    def wipe(self) -> None:
        """Forgets the trace and the preview. A new snapshot makes each screen do the same."""
        self.post(preview=None)
        with self._lock:
            self._trace.clear()
            for outbox in self._watchers:
                outbox.start_over(self._sections)

    def follow(self, outbox: Outbox) -> None:
        """From now on, sends a client every entry that belongs to an exam."""
        with self._lock:
            self._followers.add(outbox)

    def forget(self, outbox: Outbox) -> None:
        """Stops sending to a client."""
        with self._lock:
            self._watchers.discard(outbox)
            self._followers.discard(outbox)

    def state(self, *, without: tuple[str, ...] = ()) -> dict[str, Any]:
        """Returns the state as plain JSON values, leaving out the sections in `without`."""
        with self._lock:
            sections = dict(self._sections)
        return {name: json.loads(text) for name, text in sections.items() if name not in without}

    def trace(self) -> list[Traced]:
        with self._lock:
            return [traced for traced, _ in self._trace]

    def detail(self, number: int) -> tuple[str, ...]:
        """Returns a trace entry's detail lines. Raises StandinError if it is no longer kept."""
        with self._lock:
            index = number - self._trace[0][0].number if self._trace else -1
            if not 0 <= index < len(self._trace):
                raise StandinError(f"The trace keeps only its last {TRACE_KEPT} lines.")
            detail = self._trace[index][1]
        return tuple(detail()) if detail else ()
