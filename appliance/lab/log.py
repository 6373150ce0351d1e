"""The log of what the built-in hospital has received and sent."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from appliance.dicom.attributes import Attributes

_MOST_EVENTS = 50_000


@dataclass(frozen=True)
class LogEvent:
    """One entry in the hospital's log."""

    # The kind of event: a DIMSE message such as "C-STORE", or "A-ASSOCIATE" or "Film".
    message: str
    text: str
    uid: str = ""
    status: int = 0
    attributes: Attributes = field(default_factory=dict)


class Log:
    """The latest events in order, safe to use from any thread.

    `observer` is called with each event as it is added.
    """

    def __init__(self, observer: Callable[[LogEvent], None] | None = None) -> None:
        self._observer = observer
        self._changed = threading.Condition()
        self._events: deque[LogEvent] = deque(maxlen=_MOST_EVENTS)

    def add(self, logged: LogEvent) -> None:
        with self._changed:
            self._events.append(logged)
            self._changed.notify_all()
        if self._observer:
            self._observer(logged)

    def seen(self, *messages: str) -> list[LogEvent]:
        """Return the events for the named messages, or all events if none is named."""
        with self._changed:
            return [event for event in self._events if not messages or event.message in messages]

    def wait_for(self, message: str, number: int = 1, timeout: float = 60) -> list[LogEvent]:
        """Wait until `number` events of this message are logged, and return all of that message.

        Raises TimeoutError after `timeout` seconds.
        """
        with self._changed:
            if not self._changed.wait_for(lambda: len(self.seen(message)) >= number, timeout):
                raise TimeoutError(f"{number} {message} did not come in {timeout} s")
            return self.seen(message)
