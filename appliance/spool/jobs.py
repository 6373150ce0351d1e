"""The work that is not done yet."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from appliance.config.site import Service
from appliance.spool.database import Database


class JobKind(StrEnum):
    MPPS_CREATE = "mpps-create"
    STORE = "store"
    COMMIT = "commit"
    MPPS_FINISH = "mpps-finish"
    PRINT = "print"
    EXPORT = "export"


class OwnWork(StrEnum):
    """What needs no peer."""

    MEDIA = "media"


class JobState(StrEnum):
    QUEUED = "queued"
    # A commitment was asked for, and its report has not come.
    WAITING = "waiting"
    # A setting must change first. It is tried again at the next start or flush.
    REFUSED = "refused"
    # The peer failed it. Only the operator starts it again.
    PARKED = "parked"


OUTPUT_KINDS = (JobKind.PRINT, JobKind.EXPORT)
_SERVICES: dict[JobKind, Service | OwnWork] = {
    JobKind.MPPS_CREATE: Service.MPPS,
    JobKind.STORE: Service.STORE,
    JobKind.COMMIT: Service.COMMIT,
    JobKind.MPPS_FINISH: Service.MPPS,
    JobKind.PRINT: Service.PRINT,
    JobKind.EXPORT: OwnWork.MEDIA,
}
# Spelt as in the indexes, or SQLite would not use them.
_LIVE, _STUCK = "state IN ('queued', 'waiting')", "state NOT IN ('queued', 'waiting')"


class PeerQueue(NamedTuple):
    """One service of one peer. A lane has one association at a time, and fails on its own."""

    service: Service | OwnWork
    peer: str


@dataclass(frozen=True)
class Job:
    id: int
    exam: int
    kind: JobKind
    peer: str
    # The peer again, except that a commitment may be asked of one peer for another. For a print
    # or an export, the ID of its output.
    destination: str
    image: str | None
    state: JobState
    attempts: int
    maybe_arrived: bool
    problem: str

    @property
    def queue(self) -> PeerQueue:
        return PeerQueue(_SERVICES[self.kind], self.peer)

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "exam": self.exam,
            "kind": self.kind,
            "peer": self.peer,
            "sop_instance_uid": self.image,
            "state": self.state,
            "attempts": self.attempts,
            "problem": self.problem or None,
        }


def _job(row: sqlite3.Row) -> Job:
    return Job(
        row["id"],
        row["exam"],
        JobKind(row["kind"]),
        row["peer"],
        row["destination"],
        row["image"],
        JobState(row["state"]),
        row["attempts"],
        bool(row["maybe_arrived"]),
        row["problem"],
    )


class Jobs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self, exam: int, kind: JobKind, peer: str, destination: str = "", image: str | None = None
    ) -> int:
        return self._database.write(
            "INSERT INTO jobs (exam, kind, service, peer, destination, image) VALUES (?,?,?,?,?,?)",
            *(exam, kind, _SERVICES[kind], peer, destination or peer, image),
        )

    def remove(self, job: Job) -> None:
        self._database.write("DELETE FROM jobs WHERE id = ?", job.id)

    def set_state(self, job_id: int, state: JobState, problem: str | None = None) -> None:
        self._database.write(
            "UPDATE jobs SET state = ?, problem = coalesce(?, problem) WHERE id = ?",
            *(state, problem, job_id),
        )

    def set_behind(self, job: Job, behind: bool) -> None:
        sql = "UPDATE jobs SET behind = ?1 WHERE id = ?2 AND behind != ?1"
        self._database.write(sql, behind, job.id)

    def count_attempt(self, job: Job) -> None:
        with self._database.transaction(durable=False):
            self._database.write("UPDATE jobs SET attempts = attempts + 1 WHERE id = ?", job.id)

    def set_maybe_arrived(self, job: Job, maybe: bool) -> None:
        self._database.write("UPDATE jobs SET maybe_arrived = ? WHERE id = ?", maybe, job.id)

    def get(self, job_id: int) -> Job | None:
        return self._first("id = ?", job_id)

    def all(self, exam: int | None = None, limit: int = -1) -> list[Job]:
        where, parameters = ("", ()) if exam is None else ("WHERE exam = ?", (exam,))
        sql = f"SELECT * FROM jobs {where} ORDER BY exam, id LIMIT ?"
        rows = self._database.rows(sql, *parameters, limit)
        return [_job(row) for row in rows]

    def count(self) -> int:
        return int(self._database.value("SELECT count(*) FROM jobs"))

    def count_stuck(self) -> int:
        return int(self._database.value(f"SELECT count(*) FROM jobs WHERE {_STUCK}"))

    def with_problems(self, exam: int | None = None) -> list[Job]:
        """Of the jobs whose last try failed, the newest of each kind for each peer."""
        rows = self._database.rows(
            "SELECT *, max(id) FROM jobs WHERE problem != '' AND exam = coalesce(?, exam)"
            " GROUP BY kind, peer ORDER BY id",
            exam,
        )
        return [_job(row) for row in rows]

    def find(
        self, exam: int, kind: JobKind, destination: str | None = None, *, live: bool = False
    ) -> Job | None:
        """An exam's next job of a kind. `live` passes over those that are parked or refused."""
        where = "exam = ? AND kind = ?" + (f" AND {_LIVE}" if live else "")
        if destination is None:
            return self._first(where, exam, kind)
        return self._first(f"{where} AND destination = ?", exam, kind, destination)

    def stores(self, exam: int, destination: str) -> list[Job]:
        """An exam's store jobs for one destination, without those that are parked or refused."""
        where = f"exam = ? AND kind = 'store' AND destination = ? AND {_LIVE} ORDER BY id"
        rows = self._database.rows(f"SELECT * FROM jobs WHERE {where}", exam, destination)
        return [_job(row) for row in rows]

    def printing(self, exam: int) -> Job | None:
        """A print that an MPPS should wait for, to report its film: one that has not failed."""
        return self._first(f"exam = ? AND kind = 'print' AND problem = '' AND {_LIVE}", exam)

    def queues(self) -> list[PeerQueue]:
        # From each to the next, since DISTINCT would read every job.
        after = f"SELECT min(peer) FROM jobs WHERE service = ? AND peer > ? AND {_LIVE}"
        first = after.replace(">", ">=")
        queues = []
        for service in dict.fromkeys(_SERVICES.values()):
            peer = self._database.value(first, service, "")
            while peer is not None:
                queues.append(PeerQueue(service, peer))
                peer = self._database.value(after, service, peer)
        return queues

    def heads(self, queue: PeerQueue, exam: int | None = None) -> Iterator[Job]:
        """The jobs that no other in the lane must come before, oldest exam first."""
        after = 0 if exam is None else exam - 1
        in_queue = (
            f"service = ? AND peer = ? AND behind = 0 AND exam > ? AND {_LIVE} ORDER BY exam, id"
        )
        while (job := self._first(in_queue, *queue, after)) and exam in (None, job.exam):
            if job.kind is JobKind.COMMIT:
                # One peer may commit for several destinations, and those are independent.
                where = f"exam = ? AND kind = 'commit' AND peer = ? AND {_LIVE}"
                rows = self._database.rows(f"SELECT * FROM jobs WHERE {where}", job.exam, job.peer)
                yield from map(_job, rows)
            else:
                yield job
            after = job.exam

    def _first(self, where: str, *parameters: Any) -> Job | None:
        row = self._database.row(f"SELECT * FROM jobs WHERE {where} LIMIT 1", *parameters)
        return _job(row) if row else None
