"""The result of a load, and what its figures mean."""

import socket
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from appliance.load.counters import EXAM, OPERATIONS, Count
from appliance.load.cpu_monitor import BUSY_MACHINE, BUSY_PROCESS, LATE, CpuLoad
from appliance.load.plan import Plan
from appliance.plain import count
from appliance.site_setup import Setup

if TYPE_CHECKING:
    from appliance.load.engine import RequestStats

# A limit counts once it is reached for this share of the run, so that a short burst does not.
_LEAST_SHARE = 0.25


@dataclass
class WorkerInfo:
    """What the master knows of a worker."""

    host: str
    pid: int
    devices: int = 0
    prepared: bool = False
    finished: bool = False
    interrupted: bool = False
    # Why the worker will send no final figures, or "" if nothing is wrong.
    problem: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    cpu_load: CpuLoad = field(default_factory=CpuLoad)

    @property
    def label(self) -> str:
        return f"process {self.pid} on {self.host}"

    @property
    def is_over(self) -> bool:
        """Whether the worker has finished or been lost."""
        return self.finished or bool(self.problem)


def total(members: Iterable[WorkerInfo]) -> Counter[str]:
    """Returns the sum of the workers' counts."""
    return sum((Counter(member.counts) for member in members), Counter())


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


@dataclass(frozen=True)
class Result:
    """The figures of a load that has ended."""

    plan: Plan
    seconds: float
    interrupted: bool
    rows: list[OperationRow]
    failures: list[Failure]
    # The workers that took part.
    members: list[WorkerInfo]
    master: CpuLoad = field(default_factory=CpuLoad)
    # The setup with which the master listened for commitment reports, if it did.
    listener: Setup | None = None
    listener_warnings: list[str] = field(default_factory=list)

    @property
    def exams(self) -> dict[str, int]:
        """The numbers of exams that were started, completed, failed, missed and cut off."""
        counts = total(self.members)
        cut_off = counts[Count.STARTED] - counts[Count.COMPLETED] - counts[Count.FAILED]
        kinds = (Count.STARTED, Count.COMPLETED, Count.FAILED, Count.MISSED)
        return {kind.value: counts[kind] for kind in kinds} | {"cut_off": cut_off}

    @property
    def images(self) -> dict[str, int]:
        """The numbers of images that were sent, stored, refused, committed and unanswered."""
        counts = total(self.members)
        unanswered = counts[Count.SENT] - counts[Count.STORED] - counts[Count.REFUSED]
        kinds = (Count.SENT, Count.STORED, Count.REFUSED, Count.COMMITTED)
        return {kind.value: counts[kind] for kind in kinds} | {"unanswered": unanswered}

    @property
    def done(self) -> bool:
        """Whether the load ran as planned, with no failure."""
        return not (self.interrupted or self.failures or self.problems())

    def problems(self) -> list[str]:
        """Returns sentences on what was planned but not done, other than failed operations."""
        exams, words = self.exams, []
        for member in self.members:
            if member.problem:
                lost = f"A worker, {member.label}, was lost, so the counts may be too low."
                words.append(f"{lost} {member.problem}")
            elif member.interrupted:
                words.append(f"A worker, {member.label}, was interrupted.")
        if exams["cut_off"]:
            words.append(
                f"The end of the run cut off {count(exams['cut_off'], 'exam')}. "
                "An MPPS that such an exam began stays in progress."
            )
        if missed := exams["missed"]:
            why = (
                "The generator may be the cause."
                if self.bottlenecks()
                else "The generator kept up, but a device does one exam at a time, and its "
                "previous exam was still waiting for the peers. Raise --devices, or lower --rate."
            )
            due = count(missed + exams["started"], "exam")
            words.append(f"The rate was missed: {missed} of {due} did not start. {why}")
        return words

    def bottlenecks(self) -> list[str]:
        """Returns any signs that the figures measure the generator, and not only the peers."""
        signs = [_bottleneck("a worker", member.host, member.cpu_load) for member in self.members]
        signs.append(_bottleneck("the master", socket.gethostname(), self.master))
        return list(dict.fromkeys(sign for sign in signs if sign))

    def warnings(self) -> list[str]:
        """Returns the workers' and the listener's warnings, advice, and any bottlenecks."""
        words = [warning for member in self.members for warning in member.warnings]
        words += self.listener_warnings
        if self.listener and self._commitment_failed():
            words.append(
                f"To report on a new association, a PACS must know each device's AE title "
                f"({self.plan.titles}) at this machine's address and port "
                f"{self.listener.site.station.port}. `standin load --titles` lists them."
            )
        idle = self.plan.devices - total(self.members)[Count.DEVICES]
        if idle and self.done:
            words.append(
                f"{idle} of {count(self.plan.devices, 'device')} had no turn. "
                "Raise --rate or --duration."
            )
        return list(dict.fromkeys(words + self.bottlenecks()))

    def to_json(self) -> dict[str, Any]:
        return {
            "done": self.done,
            "interrupted": self.interrupted,
            "plan": asdict(self.plan),
            "seconds": round(self.seconds, 2),
            "active_devices": total(self.members)[Count.DEVICES],
            "exams": self.exams,
            "images": self.images,
            "operations": [asdict(row) for row in self.rows],
            "failures": [asdict(failure) for failure in self.failures],
            "workers": [
                {
                    "host": member.host,
                    "pid": member.pid,
                    "devices": member.devices,
                    "exams": member.counts.get(Count.STARTED, 0),
                    "cpu_percent": member.cpu_load.cpu_percent,
                    "problem": member.problem or None,
                }
                for member in self.members
            ],
            "generator_is_bottleneck": bool(self.bottlenecks()),
            "problems": self.problems(),
            "warnings": self.warnings(),
        }

    def _commitment_failed(self) -> bool:
        """Whether a commitment report never came, or a request failed.

        A PACS that does not know an AE title may refuse even the request.
        """
        has_failed = any(failure.operation == "N-ACTION" for failure in self.failures)
        return has_failed or total(self.members)[Count.UNREPORTED] > 0


def _bottleneck(who: str, host: str, cpu_load: CpuLoad) -> str:
    """Returns a sentence on how a process lacked processor time, or "" if it did not."""
    enough = max(1, _LEAST_SHARE * cpu_load.samples)
    limit, mend = "The generator", "Add workers" if who == "a worker" else "Lower --rate"
    if cpu_load.busy_process >= enough:
        sign = f"{who} used over {BUSY_PROCESS}% of a core"
    elif cpu_load.busy_machine >= enough:
        limit, mend = "The generator's machine", "Run nothing else there, or add machines"
        sign = f"the cores were over {BUSY_MACHINE}% busy"
    elif cpu_load.late >= enough:
        sign = f"{who} waited over {LATE * 1000:.0f} ms for each turn on a core"
    else:
        return ""
    return (
        f"{limit} is the bottleneck: on {host}, {sign}. "
        f"The peers may be faster than these figures. {mend}."
    )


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
