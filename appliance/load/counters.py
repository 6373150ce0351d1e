"""What a worker's devices have done. Their threads write it, and Locust's thread reads it."""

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
# A peer may put a UID into each of its comments.
MOST_WORDINGS = 100


class Count(StrEnum):
    DEVICES = "devices"
    STARTED = "started"
    COMPLETED = "completed"
    FAILED = "failed"
    MISSED = "missed"
    SENT = "sent"
    STORED = "stored"
    REFUSED = "refused"
    COMMITTED = "committed"
    UNREPORTED = "unreported"


@dataclass(frozen=True)
class Timing:
    operation: str
    # For a whole exam, the profile's name.
    peer: str
    seconds: float
    size: int = 0
    problem: str = ""


class Counters:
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
        with self._lock:
            if problem and len(self._problems) < MOST_WORDINGS:
                self._problems.add(problem)
            elif problem and problem not in self._problems:
                problem = f"It failed in other words than the first {MOST_WORDINGS} failures."
            self._timings.append(Timing(operation, peer, seconds, size, printable(problem)))

    def warn(self, words: str) -> None:
        with self._lock:
            if len(self._warnings) < MOST_WORDINGS:
                self._warnings.add(printable(words))

    def take_timings(self) -> list[Timing]:
        with self._lock:
            taken, self._timings = self._timings, []
        return taken

    def totals(self) -> tuple[dict[str, int], list[str]]:
        """The counts and the warnings, since the start."""
        with self._lock:
            return dict(self._counts), sorted(self._warnings)
