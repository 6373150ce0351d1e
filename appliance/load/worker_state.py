"""What the devices of one worker share: the clock, the tally, and the two ways to end."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from appliance.dimse.link import CallWatch
from appliance.load.counters import Counters
from appliance.load.plan import Plan
from appliance.load.reports import TimedPendingReports


class CutOff(Exception):
    """The run is over, and this exam is not."""


class WorkerState:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.counters, self.pending_reports = plan, Counters(), TimedPendingReports()
        # Once it is set, no exam starts.
        self.stopped = threading.Event()
        # A future, so that a device can wait for this or a report.
        self.hung_up: Future[None] = Future()
        self._began: float | None = None
        self._stopped_at: float | None = None
        self._calls: set[CallWatch] = set()
        self._lock = threading.Lock()

    def begin(self) -> None:
        self._began = self._began or time.monotonic()

    @property
    def has_begun(self) -> bool:
        return self._began is not None

    def now(self) -> float:
        """The timetables' clock. It stands still once the run is stopped."""
        return (self._stopped_at or time.monotonic()) - self._began if self._began else 0

    def stop(self) -> None:
        self._stopped_at = self._stopped_at or time.monotonic()
        self.stopped.set()

    @contextmanager
    def calling(self, watch: CallWatch) -> Iterator[None]:
        with self._lock:
            if self.hung_up.done():
                raise CutOff
            self._calls.add(watch)
        try:
            yield
        finally:
            with self._lock:
                self._calls.remove(watch)

    def hang_up(self) -> None:
        self.stop()
        with self._lock:
            if not self.hung_up.done():
                self.hung_up.set_result(None)
            for watch in self._calls:
                watch.cancel()
