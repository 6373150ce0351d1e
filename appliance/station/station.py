"""One device at work in one state folder: its console, its dispatcher and its listener."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from appliance.config.site import endpoint
from appliance.dimse._call_history import CallHistory
from appliance.dimse.listener import listen
from appliance.dimse.pending_reports import PendingReports
from appliance.dimse.upper.server import Server
from appliance.errors import InputError, StandinError
from appliance.exam.record import EntryKind
from appliance.site_setup import Setup
from appliance.spool.commitments import Commitments
from appliance.spool.dispatcher import Dispatcher
from appliance.spool.jobs import Job, JobKind, JobState
from appliance.spool.journal import Observer
from appliance.spool.senders.base import DeliveryContext
from appliance.spool.spool import Spool
from appliance.station.console import Console


class Station(AbstractContextManager["Station"]):
    """Owns a state folder's spool, and runs the parts that fill it and deliver from it."""

    def __init__(self, setup: Setup, state: Path, observer: Observer | None = None) -> None:
        self.spool = Spool(state, own=True, observer=observer)
        self.listener: Server | None = None
        self.listener_problem = ""
        # Receives the commitment reports that a site check waits for.
        self.pending_reports = PendingReports()
        # The listener's troubled calls, which outlast a restart of the listener.
        self.call_history = CallHistory()
        self._port_lock, self._is_listener_paused = threading.RLock(), False
        try:
            self.console = Console(setup, self.spool, self.serial(setup))
            self._assemble(setup)
            if (exam := self.spool.exams.open()) and exam.unattended:
                self.abandon_cut_off(exam.id)
        except BaseException:
            self.spool.close()
            raise

    def __exit__(self, *_: object) -> None:
        self.close()

    def go_online(self) -> None:
        """Starts listening and delivering. Until then, work is only queued."""
        self.listen()
        self.dispatcher.start()

    def change_to(self, setup: Setup) -> None:
        """Switches to other settings. Calls under way are cut off, and their jobs tried again."""
        self.console.use(setup, self.serial(setup))
        self.go_offline()
        self._assemble(setup)
        self.go_online()

    def listen(self) -> None:
        """Starts the listener if one is due. A failure is noted in `listener_problem`."""
        with self._port_lock:
            setup = self.setup
            if self.listener or self._is_listener_paused or not setup.profile.association.listens:
                return
            address, record = setup.listen_address(), self.spool.journal.recorder(None)
            try:
                self.listener = listen(
                    *(setup.site, setup.profile, setup.timeouts, address),
                    *(self.pending_reports, record),
                    history=self.call_history,
                    awaits_report=self._awaits_report,
                )
            except StandinError as error:
                problem = f"{error} Change station.port or listener.address."
                if problem != self.listener_problem:
                    words = f"{problem} No report on a new association can arrive."
                    self.spool.journal.note(None, EntryKind.WARNING, words)
                self.listener_problem = problem
            else:
                self.listener_problem = ""

    @contextmanager
    def listener_paused(self) -> Iterator[None]:
        """Stops the listener during the `with` block, so that the caller can use its port.

        A commitment report that finds no listener meanwhile is asked for again.
        """
        with self._port_lock:
            self._is_listener_paused = True
            self._stop_listening()
        try:
            yield
        finally:
            self._is_listener_paused = False
            self.listen()

    def go_offline(self) -> None:
        """Stops delivering and listening."""
        if self.dispatcher.is_alive():
            self.dispatcher.stop()
        self._stop_listening()

    def dead_workers(self) -> list[str]:
        """Returns the names of the parts that have failed. Call it only while online."""
        alive = {"dispatcher": self.dispatcher.is_alive()}
        alive["database"] = not self.spool.database.is_damaged
        with self._port_lock:
            alive["listener"] = self.listener is None or self.listener.is_alive()
        return [name for name in alive if not alive[name]]

    def abandon_cut_off(self, exam: int) -> None:
        """Abandons an exam whose command was cut off. Raises WrongState if it is not open."""
        self.console.abandon(exam)
        words = f"The command that ran exam {exam} was cut off. Its images will be delivered."
        self.spool.journal.note(exam, EntryKind.WARNING, words)

    def close(self) -> None:
        self.console.ecg.stop()
        self.go_offline()
        self.spool.close()

    def serial(self, setup: Setup) -> str:
        """Returns the device's serial number: the site file's, or else the spool's."""
        return setup.site.station.serial_number or self.spool.serial_number()

    def _awaits_report(self) -> bool:
        """Whether an exam, perhaps one made as another device, has yet to be committed."""
        return any(job.kind is JobKind.COMMIT for job in self.spool.jobs.all())

    def _stop_listening(self) -> None:
        with self._port_lock:
            if self.listener:
                self.listener.close(grace=min(self.setup.timeouts.release, 2))
                self.listener = None

    def _assemble(self, setup: Setup) -> None:
        site, serial = setup.site, self.serial(setup)
        self.setup, self.listener_problem = setup, ""
        self.pending_reports.fallback = commitments = Commitments(self.spool, site.delivery.resends)
        context = DeliveryContext(
            self.spool, site, setup.timeouts, commitments, serial, profile=setup.profile
        )
        self.dispatcher = Dispatcher(context, self.callback_advice)

    def callback_advice(self, address: str, since: float | None = None) -> str:
        """Says how to set a peer up to reach the listener. `address` is ours as the peer saw it.

        It names a call that was turned away after `since`, a time on the monotonic clock. By
        default that is the start of the longest wait for a report.
        """
        if self.listener is None:
            return self.listener_problem or "This device accepts no association."
        address = address or self.setup.listen_address()
        site = self.setup.site
        place = f"the AE title '{site.station.ae_title}' at {endpoint(address, self.listener.port)}"
        return self.call_history.advice(place, site, self.setup.timeouts, since)


def chosen_jobs(spool: Spool, ids: Sequence[int], exam: int | None, everything: bool) -> list[Job]:
    """Returns the jobs that the operator named: by ID, by exam, or all of them."""
    if not (ids or exam is not None or everything):
        raise InputError("Name the jobs by their numbers, or give --exam or --all.")
    jobs = spool.jobs.all(exam) if exam is not None or everything else []
    if exam is not None and not jobs:
        raise InputError(f"Exam {exam} has no queued work. `standin queue` lists it.")
    for job_id in ids:
        job = spool.jobs.get(job_id)
        if job is None:
            raise InputError(f"There is no job {job_id}. `standin queue` lists them.")
        jobs.append(job)
    return list({job.id: job for job in jobs}.values())


def still_waiting(station: Station, jobs: Sequence[Job]) -> list[str]:
    """Returns advice for each commitment job whose report has neither come nor timed out."""
    peers = station.setup.site.peers
    return [
        f"{peers[job.peer].label} has not sent its commitment report yet. "
        + station.dispatcher.no_report_advice(job)
        for job in jobs
        if job.state is JobState.WAITING and not job.problem and job.peer in peers
    ]
