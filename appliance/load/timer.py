"""Times a call's operations from its record, so that building a message is never counted."""

import time

from appliance.delivery.storage import counts_as_stored
from appliance.dimse.link import CallWatch
from appliance.dimse.status import CANCELLED, Status
from appliance.exam.record import Entry, EntryKind
from appliance.load.counters import ASSOCIATE, RELEASE, Count, Counters

CUT_OFF = "The run ended before the answer came. To let exams finish, raise --wait."


class OperationTimer(CallWatch):
    """Times and counts the operations of one call to a peer, and notes whether any failed."""

    def __init__(self, counters: Counters, peer: str, operation: str, title: str) -> None:
        """`operation` is the DIMSE service to be called, and `title` is the calling AE title."""
        super().__init__()
        self._counters, self._peer, self._operation, self._title = counters, peer, operation, title
        self._awaited: str | None = ASSOCIATE
        # By operation: when its latest request began to be sent.
        self.began: dict[str, float] = {}
        self.failed = False

    def waiting(self) -> None:
        # The first wait is for the connection, which the record does not show.
        self.began.setdefault(ASSOCIATE, time.monotonic())
        super().waiting()

    def record(self, entry: Entry) -> None:
        """Starts the clock when a request is sent, and stops it at the final response."""
        name, _, direction = entry.message.rpartition("-")
        if entry.kind is EntryKind.WARNING:
            self._counters.warn(entry.text)
        elif entry.kind is EntryKind.SENT and name in (self._operation, RELEASE):
            self._awaited, self.began[name] = name, time.monotonic()
            self._count(name, Count.SENT)
        elif entry.kind is EntryKind.RECEIVED and name == self._awaited:
            if direction in ("AC", "RP"):
                self._stop()
            elif entry.status is not None and not Status(entry.status).is_pending:
                self._answered(name, Status(entry.status), entry)

    def fail(self, words: str) -> None:
        """Counts an error that ended the association or kept an instance from being sent."""
        if self._awaited is None and self.failed and self._operation != "C-STORE":
            # The error only repeats a status that has already been counted.
            return
        # Hide the device's number, so that the same refusal of every device counts as one problem.
        words = words.replace(f"'{self._title}'", f"'{self._title[:-4]}nnnn'")
        words = words.replace("change station.ae_title", "change --ae-prefix")
        self._stop(problem=CUT_OFF if self.cancelled else words)

    def _answered(self, name: str, status: Status, entry: Entry) -> None:
        words = f"{entry.peer} answered the {name} with {entry.text}."
        is_done = counts_as_stored(status) if name == "C-STORE" else status.is_done
        self._count(name, Count.STORED if is_done else Count.REFUSED)
        if is_done and status.code:
            self._counters.warn(words)
        # A cancelled query is no failure: we cancel it ourselves when it has too many matches.
        if is_done or (name, status.code) == ("C-FIND", CANCELLED):
            self._stop(size=self.total)
        else:
            self._stop(problem=words)

    def _stop(self, size: int = 0, problem: str = "") -> None:
        now, awaited, self._awaited = time.monotonic(), self._awaited, None
        seconds = now - self.began.get(awaited or "", now)
        self._counters.time(awaited or self._operation, self._peer, seconds, size, problem)
        self.failed |= bool(problem)

    def _count(self, name: str, count: Count) -> None:
        if name == "C-STORE":
            self._counters.add(count)
