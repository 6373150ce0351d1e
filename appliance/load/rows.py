"""Turns Locust's statistics into the rows of a load's report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from appliance.load.counters import EXAM, OPERATIONS

if TYPE_CHECKING:
    from appliance.load.engine import RequestStats


@dataclass(frozen=True)
class OperationRow:
    """The figures for one operation at one peer, or for the whole exams of one profile."""

    operation: str
    peer: str | None
    # The profile's name in a row for whole exams, which has no peer.
    device: str | None
    count: int
    failures: int
    per_second: float
    median_ms: int
    p95_ms: int
    p99_ms: int
    max_ms: int
    bytes: int
    mb_per_second: float


@dataclass(frozen=True)
class Failure:
    """How often one operation failed at one peer with the same problem."""

    operation: str
    peer: str
    count: int
    problem: str


def rows_in(stats: "RequestStats", elapsed: float) -> list[OperationRow]:
    """Returns the rows in the order of an exam's operations. `elapsed` is the run's seconds."""
    entries = sorted(stats.entries.values(), key=lambda e: (OPERATIONS.index(e.method), e.name))
    return [
        OperationRow(
            entry.method,
            peer=None if entry.method == EXAM else entry.name,
            device=entry.name if entry.method == EXAM else None,
            count=entry.num_requests,
            failures=entry.num_failures,
            per_second=round(entry.num_requests / elapsed, 2),
            median_ms=round(entry.get_response_time_percentile(0.5)),
            p95_ms=round(entry.get_response_time_percentile(0.95)),
            p99_ms=round(entry.get_response_time_percentile(0.99)),
            max_ms=round(entry.max_response_time),
            bytes=entry.total_content_length,
            mb_per_second=round(entry.total_content_length / 1e6 / elapsed, 3),
        )
        for entry in entries
    ]


def failures_in(stats: "RequestStats") -> list[Failure]:
    """Returns the failures, the most frequent first."""
    errors = sorted(stats.errors.values(), key=lambda error: -error.occurrences)
    return [Failure(row.method, row.name, row.occurrences, str(row.error)) for row in errors]
