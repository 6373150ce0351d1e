"""What came of a load, and what its figures mean."""

import socket
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from appliance.load.counters import Count
from appliance.load.cpu_monitor import BUSY_MACHINE, BUSY_PROCESS, LATE, CpuLoad
from appliance.load.plan import Plan
from appliance.load.rows import Failure, OperationRow
from appliance.plain import count
from appliance.site_setup import Setup

# The share of the run for which a limit must be passed, so that a burst does not count.
_TELLING = 0.25


@dataclass
class WorkerInfo:
    """What the master knows of a worker."""

    host: str
    pid: int
    devices: int = 0
    prepared: bool = False
    finished: bool = False
    interrupted: bool = False
    # Why it will send no final figures.
    problem: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    cpu_load: CpuLoad = field(default_factory=CpuLoad)

    @property
    def label(self) -> str:
        return f"process {self.pid} on {self.host}"

    @property
    def is_over(self) -> bool:
        return self.finished or bool(self.problem)


def total(members: Iterable[WorkerInfo]) -> Counter[str]:
    return sum((Counter(member.counts) for member in members), Counter())


@dataclass(frozen=True)
class Result:
    plan: Plan
    seconds: float
    interrupted: bool
    rows: list[OperationRow]
    failures: list[Failure]
    members: list[WorkerInfo]
    master: CpuLoad = field(default_factory=CpuLoad)
    # The device as which the master listened for reports.
    listener: Setup | None = None
    listener_warnings: list[str] = field(default_factory=list)

    @property
    def exams(self) -> dict[str, int]:
        counts = total(self.members)
        cut_off = counts[Count.STARTED] - counts[Count.COMPLETED] - counts[Count.FAILED]
        kinds = (Count.STARTED, Count.COMPLETED, Count.FAILED, Count.MISSED)
        return {kind.value: counts[kind] for kind in kinds} | {"cut_off": cut_off}

    @property
    def images(self) -> dict[str, int]:
        counts = total(self.members)
        unanswered = counts[Count.SENT] - counts[Count.STORED] - counts[Count.REFUSED]
        kinds = (Count.SENT, Count.STORED, Count.REFUSED, Count.COMMITTED)
        return {kind.value: counts[kind] for kind in kinds} | {"unanswered": unanswered}

    @property
    def done(self) -> bool:
        return not (self.interrupted or self.failures or self.problems())

    def problems(self) -> list[str]:
        """What was asked for and not done, apart from the operations that failed."""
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
                else "The generator kept up, but a device does one exam at a time, and its last "
                "was still waiting for the peers. Raise --devices, or lower --rate."
            )
            due = count(missed + exams["started"], "exam")
            words.append(f"The rate was missed: {missed} of {due} did not start. {why}")
        return words

    def bottlenecks(self) -> list[str]:
        """Signs that the figures measure the generator, and not only the peers."""
        signs = [_sign("a worker", member.host, member.cpu_load) for member in self.members]
        signs.append(_sign("the master", socket.gethostname(), self.master))
        return list(dict.fromkeys(sign for sign in signs if sign))

    def warnings(self) -> list[str]:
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
        """For want of a report. A PACS may refuse the very request of a title that it lacks."""
        has_failed = any(failure.operation == "N-ACTION" for failure in self.failures)
        return has_failed or total(self.members)[Count.UNREPORTED] > 0


def _sign(who: str, host: str, cpu_load: CpuLoad) -> str:
    enough = max(1, _TELLING * cpu_load.samples)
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
