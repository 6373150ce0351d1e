"""Locust's statistics, as the rows of our report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from appliance.load.counters import EXAM, OPERATIONS

if TYPE_CHECKING:
    from appliance.load.engine import RequestStats


@dataclass(frozen=True)
class OperationRow:
    operation: str
    peer: str | None
    # The profile, in the row of a whole exam.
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
    operation: str
    peer: str
    count: int
    problem: str


def rows_in(stats: "RequestStats", elapsed: float) -> list[OperationRow]:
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
    """The commonest first."""
    errors = sorted(stats.errors.values(), key=lambda error: -error.occurrences)
    return [Failure(one.method, one.name, one.occurrences, str(one.error)) for one in errors]
