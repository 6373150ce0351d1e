"""One device at work in one state folder: its console, its courier and its listener."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from appliance.config.site import endpoint
from appliance.dimse.listener import listen
from appliance.dimse.server import Server
from appliance.errors import InputError, StandinError
from appliance.exam.record import EntryKind
from appliance.spool.commitments import Commitments
from appliance.spool.courier import Courier
from appliance.spool.errands.base import Office
from appliance.spool.jobs import Job, JobState
from appliance.spool.journal import Observer
from appliance.spool.spool import Spool
from appliance.station.console import Console
from appliance.station.setup import Setup


class Station:
    def __init__(self, setup: Setup, state: Path, observer: Observer | None = None) -> None:
        self.setup = setup
        self.spool = Spool(state, own=True, observer=observer)
        self.listener: Server | None = None
        self._deaf_because = "This device accepts no association."
        try:
            serial = setup.site.station.serial_number or self.spool.serial_number()
            self.console = Console(setup, self.spool, serial)
            self._commitments = Commitments(self.spool, setup.site.delivery.resends)
            office = Office(self.spool, setup.site, setup.timeouts, self._commitments, serial)
            self.courier = Courier(office, self._way_back)
            self._close_interrupted_exam()
        except BaseException:
            self.spool.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def go_online(self) -> None:
        """Start to listen and to deliver. Until then, work is only queued."""
        self.listen()
        self.courier.start()

    def listen(self) -> None:
        setup = self.setup
        if setup.profile.association.listens and self.listener is None:
            address, record = setup.listen_address(), self.spool.journal.recorder(None)
            try:
                self.listener = listen(
                    setup.site, setup.profile, setup.timeouts, address, self._commitments, record
                )
            except StandinError as error:
                self._deaf_because = f"{error} Change station.port or listener.address."
                words = f"{self._deaf_because} No report on a new association can arrive."
                self.spool.journal.note(None, EntryKind.WARNING, words)

    def go_offline(self) -> None:
        if self.courier.is_alive():
            self.courier.stop()
        if self.listener:
            self.listener.close(grace=min(self.setup.timeouts.release, 2))
            self.listener = None

    def close(self) -> None:
        self.go_offline()
        self.spool.close()

    def _close_interrupted_exam(self) -> None:
        exam = self.spool.exams.open()
        if exam and exam.unattended:
            words = (
                f"The command that ran exam {exam.id} was cut off. Its images will be delivered."
            )
            self.spool.journal.note(exam.id, EntryKind.WARNING, words)
            self.console.abandon()

    def _way_back(self, address: str) -> str:
        if self.listener is None:
            return self._deaf_because
        address = address or self.setup.listen_address()
        return (
            f"It must be set up to call the AE title '{self.setup.site.station.ae_title}' "
            f"at {endpoint(address, self.listener.port)}, and no firewall may be in the way."
        )


def chosen_jobs(spool: Spool, ids: Sequence[int], exam: int | None, everything: bool) -> list[Job]:
    """The jobs that the operator named: by ID, by exam, or all."""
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
    """Advice on each commitment whose report has neither come nor timed out."""
    peers = station.setup.site.peers
    return [
        f"{peers[job.peer].label} has not sent its commitment report yet. "
        + station.courier.no_report_advice(job)
        for job in jobs
        if job.state is JobState.WAITING and not job.problem and job.peer in peers
    ]
