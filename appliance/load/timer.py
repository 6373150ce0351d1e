"""Times one association's operations by its record, so that making a message is never counted."""

import time

from appliance.delivery.storage import counts_as_stored
from appliance.dimse.link import CallWatch
from appliance.dimse.status import CANCELLED, Status
from appliance.exam.record import Entry, EntryKind
from appliance.load.counters import ASSOCIATE, RELEASE, Count, Counters

CUT_OFF = "The run ended before the answer came. To let exams finish, raise --wait."


class OperationTimer(CallWatch):
    def __init__(self, counters: Counters, peer: str, operation: str, title: str) -> None:
        """`operation` is what the association is for, and `title` is the device's."""
        super().__init__()
        self._counters, self._peer, self._operation, self._title = counters, peer, operation, title
        self._awaited: str | None = ASSOCIATE
        # When the last request of each kind began to leave.
        self.began: dict[str, float] = {}
        self.failed = False

    def waiting(self) -> None:
        # The first wait is for the connection, which the record does not show.
        self.began.setdefault(ASSOCIATE, time.monotonic())
        super().waiting()

    def record(self, entry: Entry) -> None:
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
        """For an error that ended the association."""
        if self._awaited is None and self.failed and self._operation != "C-STORE":
            # It only repeats the status that was counted.
            return
        # The same refusal of every device is one problem.
        words = words.replace(f"'{self._title}'", f"'{self._title[:-4]}nnnn'")
        words = words.replace("change station.ae_title", "change --ae-prefix")
        self._stop(problem=CUT_OFF if self.cancelled else words)

    def _answered(self, name: str, status: Status, entry: Entry) -> None:
        words = f"{entry.peer} answered the {name} with {entry.text}."
        is_done = counts_as_stored(status) if name == "C-STORE" else status.is_done
        self._count(name, Count.STORED if is_done else Count.REFUSED)
        if is_done and status.code:
            self._counters.warn(words)
        # We cancel a query that has too many matches.
        if is_done or (name, status.code) == ("C-FIND", CANCELLED):
            self._stop(size=self.total)
        else:
            self._stop(problem=words)

    def _stop(self, size: int = 0, problem: str = "") -> None:
        now, awaited, self._awaited = time.monotonic(), self._awaited, None
        seconds = now - self.began.get(awaited or "", now)
        self._counters.time(awaited or self._operation, self._peer, seconds, size, problem)
        self.failed |= bool(problem)
        # Storing may take several associations, and the next one is timed afresh.
        if self._operation == "C-STORE" and awaited in (RELEASE, None):
            self._awaited = ASSOCIATE
            self.began.pop(ASSOCIATE, None)

    def _count(self, name: str, count: Count) -> None:
        if name == "C-STORE":
            self._counters.add(count)
