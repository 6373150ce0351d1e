"""Decides which job may start now.

An exam's messages keep their order: MPPS in progress, images, commitment, MPPS finished. But a
dead peer must not hold up a live one, so images go ahead of an N-CREATE that has just failed, or
whose peer is silent. Back-off lives in memory and on the monotonic clock: a restart tries
everything at once, and a clock that jumps changes nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from appliance.config.site import DeliverySettings, Service
from appliance.dimse.link import CallWatch
from appliance.exam import machine
from appliance.exam.deliberate import DeliberateFault
from appliance.spool.jobs import Job, JobKind, JobState, PeerQueue
from appliance.spool.spool import Spool

# How often to look again while something depends on a peer's silence.
_TICK = 0.25
# What holds back the images of so many exams holds back those of the rest too.
_MOST_HELD_BACK = 8


@dataclass
class Attempt:
    """`job` moves on when one association carries several."""

    job: Job
    watch: CallWatch


@dataclass
class _Setback:
    failures: int
    since: float
    last: float
    until: float
    lasting: bool


class Schedule:
    def __init__(self, spool: Spool, settings: DeliverySettings, time_limit: float) -> None:
        """`patience` is how long a commitment report, or a dead destination, is waited for."""
        self.running: dict[PeerQueue, Attempt] = {}
        self._spool, self._jobs = spool, spool.jobs
        self._settings, self._time_limit = settings, time_limit
        # By lane when no association came about, by job ID when it did.
        self._setbacks: dict[PeerQueue | int, _Setback] = {}
        self._report_due: dict[int, float] = {}
        self._unreported: set[int] = set()

    def next_job(self, now: float) -> Job | None:
        idle = [queue for queue in self._jobs.queues() if queue not in self.running]
        if not idle and not self.running:
            self.reset()
        # Stores first, since one that is due may pull its N-CREATE forward.
        idle.sort(key=lambda queue: queue.service is not Service.STORE)
        ready = [job for queue in idle if (job := self._first_ready(queue, now))]
        return min(ready, key=lambda job: job.id, default=None)

    def begin(self, job: Job) -> Attempt:
        self._report_due.pop(job.id, None)
        attempt = self.running[job.queue] = Attempt(job, CallWatch())
        return attempt

    def succeeded(self, job: Job, now: float) -> None:
        self._setbacks.pop(job.id, None)
        self._reached(job.queue, now)

    def awaits_report(self, job: Job, now: float) -> None:
        self._report_due[job.id] = now + self._time_limit
        # A peer that never reports is asked less and less often.
        if job.id not in self._unreported:
            self._setbacks.pop(job.id, None)
        self._reached(job.queue, now)

    def failed(self, job: Job, now: float, *, whole_queue: bool, lasting: bool = False) -> None:
        if not whole_queue:
            self._reached(job.queue, now)
        key = job.queue if whole_queue else job.id
        before = self._setbacks.get(key) or _Setback(0, now, now, now, False)
        delay = self._settings.first_retry * 2 ** min(before.failures, 30)
        until = now + min(delay, self._settings.longest_retry)
        self._setbacks[key] = _Setback(before.failures + 1, before.since, now, until, lasting)

    def reset(self) -> None:
        """Forget all back-off."""
        self._setbacks.clear()
        self._report_due.clear()
        self._unreported.clear()

    def retry_now(self, now: float) -> None:
        """Give each peer that could not be reached a fresh chance."""
        for key, setback in self._setbacks.items():
            if isinstance(key, PeerQueue):
                setback.since, setback.until = now, min(setback.until, now)
                setback.lasting = False

    def reports_overdue(self, now: float) -> list[Job]:
        """Each is returned once, and will be asked for again after its back-off."""
        overdue = []
        for job_id in [job_id for job_id, due in self._report_due.items() if due <= now]:
            del self._report_due[job_id]
            job = self._jobs.get(job_id)
            if job is None:
                self._setbacks.pop(job_id, None)
                self._unreported.discard(job_id)
            elif job.state is JobState.WAITING:
                self._unreported.add(job_id)
                self.failed(job, now, whole_queue=False)
                overdue.append(job)
        return overdue

    def exams_past_timeout(self, now: float) -> list[int]:
        """Those whose MPPS waits only for reports that timed out and destinations that are dead."""
        is_one_old = any(now - one.since >= self._time_limit for one in self._setbacks.values())
        if not (is_one_old or (self._setbacks and self._unreported)):
            return []
        exams = self._spool.exams.holding_mpps()
        return [exam for exam in exams if all(self._given_up(job, now) for job in self._next(exam))]

    def can_progress(self, exam: int | None) -> bool:
        """Whether waiting can get an exam, or any exam, further."""
        if any(exam in (None, attempt.job.exam) for attempt in self.running.values()):
            return True
        heads = (job for queue in self._jobs.queues() for job in self._jobs.heads(queue, exam))
        return any(self._may_move(job) for job in heads)

    def sleep_time(self, now: float) -> float | None:
        times = [*self._report_due.values(), *(one.until for one in self._setbacks.values())]
        if self.running or self._setbacks:
            times.append(now + _TICK)
        return min((time - now for time in times if time > now), default=None)

    def _first_ready(self, queue: PeerQueue, now: float) -> Job | None:
        if queue in self._setbacks and self._setbacks[queue].until > now:
            return None
        held_back = 0
        for job in self._jobs.heads(queue):
            paused = job.id in self._setbacks and self._setbacks[job.id].until > now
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
        """By what it can never go ahead of."""
        if job.kind is JobKind.COMMIT:
            # Some archives take an image in only when its association ends.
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
        if self._silent(create.queue):
            return True
        mine, theirs = self._setback(store), self._setback(create)
        if theirs is None:
            return False
        if mine is None or theirs.last >= mine.until:
            return True
        # Both were down. If they came back together, the N-CREATE must be the first to find out.
        theirs.until = min(theirs.until, now)
        return False

    def _silent(self, queue: PeerQueue) -> bool:
        attempt = self.running.get(queue)
        return attempt is not None and attempt.watch.silence() >= self._settings.overtake_after

    def _setback(self, job: Job) -> _Setback | None:
        return self._setbacks.get(job.queue) or self._setbacks.get(job.id)

    def _reached(self, queue: PeerQueue, now: float) -> None:
        if self._setbacks.pop(queue, None):
            # Perhaps the network is back, so the others get a fresh chance too.
            self.retry_now(now)

    def _next(self, exam: int) -> Iterator[Job]:
        for destination in self._spool.exams.get(exam).destinations:
            store = self._jobs.find(exam, JobKind.STORE, destination.peer, live=True)
            if job := store or self._jobs.find(exam, JobKind.COMMIT, destination.peer, live=True):
                yield job
        if job := self._jobs.printing(exam):
            yield job

    def _given_up(self, job: Job, now: float) -> bool:
        setback = self._setback(job)
        return job.id in self._unreported or bool(
            setback and now - setback.since >= self._time_limit
        )

    def _may_move(self, job: Job) -> bool:
        setback = self._setback(job)
        return not self._blocked(job) and not (setback and setback.lasting)
