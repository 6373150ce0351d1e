"""What the built-in hospital has seen, in order."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from appliance.dicom.attributes import Attributes

_KEPT = 50_000


@dataclass(frozen=True)
class LogEvent:
    # A DIMSE message such as "C-STORE", or "A-ASSOCIATE".
    message: str
    text: str
    uid: str = ""
    status: int = 0
    attributes: Attributes = field(default_factory=dict)


class Log:
    def __init__(self, observer: Callable[[LogEvent], None] | None = None) -> None:
        self._observer = observer
        self._changed = threading.Condition()
        self._happenings: deque[LogEvent] = deque(maxlen=_KEPT)

    def add(self, logged: LogEvent) -> None:
        with self._changed:
            self._happenings.append(logged)
            self._changed.notify_all()
        if self._observer:
            self._observer(logged)

    def seen(self, *messages: str) -> list[LogEvent]:
        """All of it, if no message is named."""
        with self._changed:
            return [one for one in self._happenings if not messages or one.message in messages]

    def wait_for(self, message: str, number: int = 1, timeout: float = 60) -> list[LogEvent]:
        with self._changed:
            if not self._changed.wait_for(lambda: len(self.seen(message)) >= number, timeout):
                raise TimeoutError(f"{number} {message} did not come in {timeout} s")
            return self.seen(message)
