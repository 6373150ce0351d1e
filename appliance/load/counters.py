"""Counts and times what a worker's devices do."""

import threading
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum

from appliance.plain import printable

ASSOCIATE, RELEASE, COMMITMENT, EXAM = "A-ASSOCIATE", "A-RELEASE", "commitment", "exam"
OPERATIONS = (
    *(ASSOCIATE, "C-FIND", "N-CREATE", "C-STORE", "N-ACTION", COMMITMENT, "N-SET", RELEASE),
    EXAM,
)
# The most distinct problems, and warnings, to keep. A peer may put a UID into every comment.
MOST_WORDINGS = 100


class Count(StrEnum):
    """The things that are counted."""

    # The devices that have started at least one exam.
    DEVICES = "devices"
    # Exams. A missed exam was due, but did not start.
    STARTED = "started"
    COMPLETED = "completed"
    FAILED = "failed"
    MISSED = "missed"
    # Images.
    SENT = "sent"
    STORED = "stored"
    REFUSED = "refused"
    COMMITTED = "committed"
    # The commitment requests for which no report came.
    UNREPORTED = "unreported"


@dataclass(frozen=True)
class Timing:
    """How long one operation took, how many bytes it sent, and its problem if it failed."""

    operation: str
    # The peer's name or, for a whole exam, the profile's name.
    peer: str
    seconds: float
    size: int = 0
    problem: str = ""


class Counters:
    """A worker's counts, timings and warnings. The devices' threads write, and Locust's reads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._timings: list[Timing] = []
        self._counts: Counter[str] = Counter()
        self._problems: set[str] = set()
        self._warnings: set[str] = set()

    def add(self, count: Count, number: int = 1) -> None:
        with self._lock:
            self._counts[count] += number

    def time(
        self, operation: str, peer: str, seconds: float, size: int = 0, problem: str = ""
    ) -> None:
        """Records the timing of one operation. A `problem` marks the operation as failed."""
        with self._lock:
            if problem and len(self._problems) < MOST_WORDINGS:
                self._problems.add(problem)
            elif problem and problem not in self._problems:
                problem = f"Another failure. Only the first {MOST_WORDINGS} kinds are listed."
            self._timings.append(Timing(operation, peer, seconds, size, printable(problem)))

    def warn(self, words: str) -> None:
        with self._lock:
            if len(self._warnings) < MOST_WORDINGS:
                self._warnings.add(printable(words))

    def take_timings(self) -> list[Timing]:
        """Returns the timings that were recorded since the last call."""
        with self._lock:
            taken, self._timings = self._timings, []
        return taken

    def totals(self) -> tuple[dict[str, int], list[str]]:
        """Returns the counts and the warnings since the start."""
        with self._lock:
            return dict(self._counts), sorted(self._warnings)
