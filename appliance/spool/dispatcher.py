"""Delivers the spool's jobs: one thread starts them, and each attempt gets a thread of its own."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from appliance.config.site import Service
from appliance.errors import NoAssociation, NotReady, PeerError, SpoolError
from appliance.exam.machine import Event
from appliance.exam.record import EntryKind
from appliance.plain import seconds
from appliance.spool._unserved import refuse_unserved
from appliance.spool.jobs import Job, JobKind, JobState, LocalService
from appliance.spool.schedule import Attempt, Schedule
from appliance.spool.senders.base import DeliveryContext, Sender
from appliance.spool.senders.commit import CommitSender
from appliance.spool.senders.export import Exporter
from appliance.spool.senders.mpps import MppsSender
from appliance.spool.senders.printing import PrintSender
from appliance.spool.senders.store import StoreSender

_SENDERS: dict[Service | LocalService, type[Sender | Exporter]] = {
    Service.MPPS: MppsSender,
    Service.STORE: StoreSender,
    Service.COMMIT: CommitSender,
    Service.PRINT: PrintSender,
    LocalService.MEDIA: Exporter,
}
_STOP_GRACE = 1.0
_SPOOL_RETRY = 1.0


class Dispatcher:
    """Runs each job when the schedule allows, and records failures and time-outs."""

    def __init__(self, context: DeliveryContext, callback_advice: Callable[[str], str]) -> None:
        """`callback_advice` turns our address into advice on how a peer can reach our listener."""
        self._context, self._spool, self._callback_advice = context, context.spool, callback_advice
        self._changed = context.spool.database.changed
        self._time_limit = context.timeouts.commit_report
        self._schedule = Schedule(context.spool, context.site.delivery, self._time_limit)
        self._stopping = False
        self._next_review = 0.0
        self._thread = threading.Thread(target=self._dispatch, name="dispatcher", daemon=True)
        context.spool.ledger.on_dropped = self._cancel_store

    def start(self) -> None:
        self.flush()
        self._thread.start()

    def stop(self) -> None:
        """Cancels the attempts under way. Their jobs stay queued, and are safe to try again."""
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
            for attempt in self._schedule.running.values():
                attempt.watch.cancel()
            self._changed.wait_for(lambda: not self._schedule.running, _STOP_GRACE)
        self._thread.join()

    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def flush(self) -> None:
        """Tries every job that is not parked now, whatever its back-off."""
        with self._changed:
            self._schedule.reset()
            jobs = self._spool.jobs.all()
            self._spool.ledger.requeue(job for job in jobs if job.state is JobState.REFUSED)

    def retry_now(self) -> None:
        """Tries unreachable peers again now, so that new work does not inherit an old back-off."""
        with self._changed:
            self._schedule.retry_now(time.monotonic())
            self._changed.notify_all()

    def wait(self, exam: int | None, timeout: float) -> bool:
        """Waits until an exam's work, or all work, is done or cannot go on without a person.

        Returns False if `timeout` seconds pass first.
        """
        with self._changed:
            is_over = self._changed.wait_for(lambda: not self._schedule.can_progress(exam), timeout)
            # The dispatcher's thread may not have seen the newest jobs yet.
            with suppress(SpoolError):
                refuse_unserved(self._spool, self._context.site)
            return is_over

    def attempts(self) -> list[Attempt]:
        """Returns the attempts that are under way."""
        with self._changed:
            return list(self._schedule.running.values())

    def no_report_advice(self, job: Job) -> str:
        """Returns advice for a commitment job whose report has not arrived."""
        return self._callback_advice(self._context.seen_as.get(job.peer, ""))

    def _cancel_store(self, dropped: Job) -> None:
        """Stops sending a dropped image, whose rest would hold up other exams on a slow link."""
        attempt = self._schedule.running.get(dropped.queue)
        if dropped.kind is JobKind.STORE and attempt and attempt.job.id == dropped.id:
            attempt.watch.cancel()

    def _dispatch(self) -> None:
        with self._changed:
            while not self._stopping:
                now = time.monotonic()
                try:
                    self._time_out(now)
                    refuse_unserved(self._spool, self._context.site)
                    while job := self._schedule.next_job(now):
                        attempt = self._schedule.begin(job)
                        threading.Thread(target=self._attempt, args=(attempt,), daemon=True).start()
                    pause = self._schedule.sleep_time(now)
                except SpoolError as error:
                    self._spool.journal.note(None, EntryKind.ERROR, str(error))
                    pause = _SPOOL_RETRY
                self._changed.wait(pause)

    def _time_out(self, now: float) -> None:
        """Queues overdue commitment requests again, and finishes MPPS that waited too long."""
        time_limit = seconds(self._time_limit)
        for job in self._schedule.reports_overdue(now):
            label = self._label(job)
            words = f"{label} took the commitment request but sent no report in {time_limit}."
            problem = f"{words} {self.no_report_advice(job)}"
            self._spool.ledger.failed(job, JobState.QUEUED, problem, label)
        if now < self._next_review:
            return
        past_timeout = self._schedule.exams_past_timeout(now)
        # That search reads every waiting exam, so space it out to leave time for delivering them.
        self._next_review = now + 20 * (time.monotonic() - now)
        for exam in past_timeout:
            words = f"After {time_limit}, the MPPS is finished without waiting for the images."
            with self._spool.database.transaction():
                self._spool.journal.note(exam, EntryKind.WARNING, words)
                self._spool.ledger.fire(exam, Event.STOP_WAITING)

    def _attempt(self, attempt: Attempt) -> None:
        failure = None
        try:
            self._spool.jobs.count_attempt(attempt.job)
            _SENDERS[attempt.job.queue.service](self._context, attempt).run(attempt.job)
        # Whatever the error, the job must stay in the spool and the peer's queue must be freed.
        except Exception as error:
            failure = error
        with self._changed:
            del self._schedule.running[attempt.job.queue]
            if not self._stopping:
                with suppress(SpoolError):
                    self._conclude(attempt.job, failure)
            self._changed.notify_all()

    def _conclude(self, job: Job, failure: Exception | None) -> None:
        """Tells the schedule how an attempt ended, and records any failure in the ledger."""
        now, schedule = time.monotonic(), self._schedule
        if failure is None:
            if job.kind is JobKind.COMMIT:
                schedule.awaits_report(job, now)
            else:
                schedule.succeeded(job, now)
            return
        whole_queue = isinstance(failure, NoAssociation | NotReady | SpoolError)
        lasting = isinstance(failure, PeerError) and failure.lasting
        schedule.failed(job, now, whole_queue=whole_queue, lasting=lasting and whole_queue)
        if not isinstance(failure, PeerError | SpoolError):
            state = JobState.PARKED
            problem = f"Standin itself failed at the {job.kind} job: {failure!r}."
        else:
            state = JobState.REFUSED if lasting and not whole_queue else JobState.QUEUED
            problem = str(failure)
        self._spool.ledger.failed(job, state, problem, self._label(job))

    def _label(self, job: Job) -> str:
        peer = self._context.site.peers.get(job.peer)
        return peer.label if peer else job.peer
