"""The state that the devices of one worker share."""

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
    """The run ended before this exam did."""


class WorkerState:
    """A worker's plan, clock and counters, and the two ways to end: `stop` and `hang_up`."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.counters, self.pending_reports = plan, Counters(), TimedPendingReports()
        # Once this is set, no new exam starts.
        self.stopped = threading.Event()
        # This is a future, so that a device can wait for either it or a commitment report.
        self.hung_up: Future[None] = Future()
        self._began: float | None = None
        self._stopped_at: float | None = None
        self._calls: set[CallWatch] = set()
        self._lock = threading.Lock()

    def begin(self) -> None:
        """Starts the clock, unless it has started already."""
        self._began = self._began or time.monotonic()

    @property
    def has_begun(self) -> bool:
        return self._began is not None

    def now(self) -> float:
        """Returns the seconds since the run began. The clock stands still once it is stopped."""
        return (self._stopped_at or time.monotonic()) - self._began if self._began else 0

    def stop(self) -> None:
        """Lets no new exam start. The exams under way go on."""
        self._stopped_at = self._stopped_at or time.monotonic()
        self.stopped.set()

    @contextmanager
    def calling(self, watch: CallWatch) -> Iterator[None]:
        """Lets `hang_up` cancel the call in the block. Raises CutOff if it has hung up already."""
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
        """Stops the run, and cancels every call that is under way."""
        self.stop()
        with self._lock:
            if not self.hung_up.done():
                self.hung_up.set_result(None)
            for watch in self._calls:
                watch.cancel()
