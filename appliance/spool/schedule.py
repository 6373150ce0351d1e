"""Decides which job may start now.

An exam's messages keep their order: MPPS in progress, images, commitment, MPPS finished. But a dead
peer must not hold up a live one, so images go ahead of an N-CREATE that has just failed or whose
peer is silent.

Back-off is kept in memory and on the monotonic clock. So a restart tries everything at once, and a
jump of the wall clock changes nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from appliance.config.site import DeliverySettings, Service
from appliance.dimse.link import CallWatch
from appliance.exam import machine
from appliance.exam.deliberate import DeliberateFault
from appliance.spool.jobs import Job, JobKind, JobState, PeerQueue
from appliance.spool.spool import Spool

# Seconds between looks at the queue while a decision depends on how long a peer has been silent.
_TICK = 0.25
# If the images of this many exams are held back, those of the remaining exams are taken to be held
# back too.
_MOST_HELD_BACK = 8


@dataclass
class Attempt:
    """A job that is being tried. `job` changes when one association carries several jobs."""

    job: Job
    watch: CallWatch


@dataclass
class _Backoff:
    """A run of failures: when the first and the last happened, and when to try again."""

    failures: int
    since: float
    last: float
    until: float
    lasting: bool


class Schedule:
    """The order and the back-off of jobs. Every `now` is a time on the monotonic clock."""

    def __init__(self, spool: Spool, settings: DeliverySettings, time_limit: float) -> None:
        """`time_limit` is the seconds to wait for a commitment report or a dead destination."""
        self.running: dict[PeerQueue, Attempt] = {}
        self._spool, self._jobs = spool, spool.jobs
        self._settings, self._time_limit = settings, time_limit
        # Keyed by queue if no association came about, and otherwise by job ID.
        self._backoffs: dict[PeerQueue | int, _Backoff] = {}
        self._report_due: dict[int, float] = {}
        self._unreported: set[int] = set()

    def next_job(self, now: float) -> Job | None:
        """Returns the oldest job that may start now, or None."""
        idle = [queue for queue in self._jobs.queues() if queue not in self.running]
        if not idle and not self.running:
            self.reset()
        # Look at stores first, because a store that is due may bring its N-CREATE forward.
        idle.sort(key=lambda queue: queue.service is not Service.STORE)
        ready = [job for queue in idle if (job := self._first_ready(queue, now))]
        return min(ready, key=lambda job: job.id, default=None)

    def begin(self, job: Job) -> Attempt:
        """Marks the job's queue as busy, and returns the new attempt."""
        self._report_due.pop(job.id, None)
        attempt = self.running[job.queue] = Attempt(job, CallWatch())
        return attempt

    def succeeded(self, job: Job, now: float) -> None:
        """Ends the back-off of the job and of its queue."""
        self._backoffs.pop(job.id, None)
        self._reached(job.queue, now)

    def awaits_report(self, job: Job, now: float) -> None:
        """Notes that a commitment request was sent, and starts the wait for its report."""
        self._report_due[job.id] = now + self._time_limit
        # A peer that never reports is asked less and less often.
        if job.id not in self._unreported:
            self._backoffs.pop(job.id, None)
        self._reached(job.queue, now)

    def failed(self, job: Job, now: float, *, whole_queue: bool, lasting: bool = False) -> None:
        """Starts or doubles the back-off of the job, or of its whole queue.

        `lasting` means that waiting will not cure the failure.
        """
        if not whole_queue:
            self._reached(job.queue, now)
        key = job.queue if whole_queue else job.id
        before = self._backoffs.get(key) or _Backoff(0, now, now, now, False)
        delay = self._settings.first_retry * 2 ** min(before.failures, 30)
        until = now + min(delay, self._settings.longest_retry)
        self._backoffs[key] = _Backoff(before.failures + 1, before.since, now, until, lasting)

    def reset(self) -> None:
        """Forgets all back-off."""
        self._backoffs.clear()
        self._report_due.clear()
        self._unreported.clear()

    def retry_now(self, now: float) -> None:
        """Lets each peer that could not be reached be tried again now."""
        for key, backoff in self._backoffs.items():
            if isinstance(key, PeerQueue):
                backoff.since, backoff.until = now, min(backoff.until, now)
                backoff.lasting = False

    def reports_overdue(self, now: float) -> list[Job]:
        """Returns the commitment jobs whose report is overdue.

        Each job is returned once, and its request is sent again after its back-off.
        """
        overdue = []
        for job_id in [job_id for job_id, due in self._report_due.items() if due <= now]:
            del self._report_due[job_id]
            job = self._jobs.get(job_id)
            if job is None:
                self._backoffs.pop(job_id, None)
                self._unreported.discard(job_id)
            elif job.state is JobState.WAITING:
                self._unreported.add(job_id)
                self.failed(job, now, whole_queue=False)
                overdue.append(job)
        return overdue

    def exams_past_timeout(self, now: float) -> list[int]:
        """Returns the exams whose MPPS waits only for overdue reports and dead destinations."""
        any_old = any(now - each.since >= self._time_limit for each in self._backoffs.values())
        if not (any_old or (self._backoffs and self._unreported)):
            return []
        exams = self._spool.exams.holding_mpps()
        return [exam for exam in exams if all(self._given_up(job, now) for job in self._next(exam))]

    def can_progress(self, exam: int | None) -> bool:
        """Whether waiting can get the exam any further, or any exam if `exam` is None."""
        if any(exam in (None, attempt.job.exam) for attempt in self.running.values()):
            return True
        heads = (job for queue in self._jobs.queues() for job in self._jobs.next_jobs(queue, exam))
        return any(self._may_move(job) for job in heads)

    def sleep_time(self, now: float) -> float | None:
        """Returns the seconds until a job may become due, or None if time alone changes nothing."""
        times = [*self._report_due.values(), *(each.until for each in self._backoffs.values())]
        if self.running or self._backoffs:
            times.append(now + _TICK)
        return min((time - now for time in times if time > now), default=None)

    def _first_ready(self, queue: PeerQueue, now: float) -> Job | None:
        if queue in self._backoffs and self._backoffs[queue].until > now:
            return None
        held_back = 0
        for job in self._jobs.next_jobs(queue):
            paused = job.id in self._backoffs and self._backoffs[job.id].until > now
            if paused or self._awaiting(job) or self._blocked(job):
                continue
            if job.kind is not JobKind.STORE or self._may_store(job, now):
                return job
            held_back += 1
            if held_back == _MOST_HELD_BACK:
                break
        return None

    def _awaiting(self, job: Job) -> bool:
        return job.state is JobState.WAITING and job.id in self._report_due

    def _blocked(self, job: Job) -> bool:
        """Whether the job must wait for other work of its exam."""
        if job.kind is JobKind.COMMIT:
            # Some archives register an image only when its association ends.
            storing = self.running.get(PeerQueue(Service.STORE, job.destination))
            if storing and storing.job.exam == job.exam:
                return True
            return bool(self._jobs.find(job.exam, JobKind.STORE, job.destination, live=True))
        if job.kind is JobKind.MPPS_FINISH:
            return bool(self._jobs.find(job.exam, JobKind.MPPS_CREATE, job.peer))
        if job.kind is JobKind.MPPS_CREATE:
            exam = self._spool.exams.get(job.exam)
            return DeliberateFault.IMAGES_BEFORE_MPPS in exam.plan.faults and (
                exam.state.phase in machine.OPEN
                or bool(self._jobs.find(job.exam, JobKind.STORE, live=True))
            )
        return False

    def _may_store(self, job: Job, now: float) -> bool:
        """Whether the device's storage policy and the exam's N-CREATEs let an image go now."""
        exam = self._spool.exams.get(job.exam)
        policy = exam.profile.storage
        if policy.send == "at-end" and exam.state.phase in machine.OPEN:
            return False
        if policy.destinations == "one-at-a-time" and any(
            queue.service is Service.STORE and not self._silent(queue) for queue in self.running
        ):
            return False
        if DeliberateFault.IMAGES_BEFORE_MPPS in exam.plan.faults:
            return True
        peers = self._spool.exams.steps(job.exam)
        creates = [
            self._jobs.find(job.exam, JobKind.MPPS_CREATE, peer, live=True) for peer in peers
        ]
        return all(self._may_overtake(job, create, now) for create in creates if create)

    def _may_overtake(self, store: Job, create: Job, now: float) -> bool:
        """Whether an image may be sent ahead of an N-CREATE that is still queued."""
        if self._silent(create.queue):
            return True
        store_backoff, create_backoff = self._backoff(store), self._backoff(create)
        if create_backoff is None:
            return False
        if store_backoff is None or create_backoff.last >= store_backoff.until:
            return True
        # Both peers were down. In case they came back together, the N-CREATE must be tried first.
        create_backoff.until = min(create_backoff.until, now)
        return False

    def _silent(self, queue: PeerQueue) -> bool:
        attempt = self.running.get(queue)
        return attempt is not None and attempt.watch.silence() >= self._settings.overtake_after

    def _backoff(self, job: Job) -> _Backoff | None:
        return self._backoffs.get(job.queue) or self._backoffs.get(job.id)

    def _reached(self, queue: PeerQueue, now: float) -> None:
        if self._backoffs.pop(queue, None):
            # Perhaps the network is back, so try the other peers again too.
            self.retry_now(now)

    def _next(self, exam: int) -> Iterator[Job]:
        """Yields the jobs that the exam's final MPPS is waiting for next."""
        for destination in self._spool.exams.get(exam).destinations:
            store = self._jobs.find(exam, JobKind.STORE, destination.peer, live=True)
            if job := store or self._jobs.find(exam, JobKind.COMMIT, destination.peer, live=True):
                yield job
        if job := self._jobs.printing(exam):
            yield job

    def _given_up(self, job: Job, now: float) -> bool:
        backoff = self._backoff(job)
        timed_out = backoff is not None and now - backoff.since >= self._time_limit
        return timed_out or job.id in self._unreported

    def _may_move(self, job: Job) -> bool:
        backoff = self._backoff(job)
        return not self._blocked(job) and not (backoff and backoff.lasting)
