"""Sends MPPS messages so that each takes effect once, even if a response is lost."""

from appliance.dicom.attributes import Attributes
from appliance.dimse.mpps import send_mpps
from appliance.dimse.status import DUPLICATE_INSTANCE, NO_SUCH_INSTANCE, PROCESSING_FAILURE, Status
from appliance.errors import ConnectionLost
from appliance.exam.deliberate import DeliberateFault
from appliance.exam.record import EntryKind
from appliance.objects.rules import select
from appliance.spool.jobs import Job, JobKind
from appliance.spool.senders.base import Sender


class MppsSender(Sender):
    """Sends an exam's N-CREATE or its final N-SET."""

    def run(self, job: Job) -> None:
        if job.kind is JobKind.MPPS_CREATE:
            if self._create(job):
                self.done(job, "has the MPPS in progress")
        elif DeliberateFault.MPPS_NEVER_CLOSED in self.exam.plan.faults:
            self.done(job, "is left with the MPPS in progress, on purpose")
        elif self._finish(job):
            self.done(job, f"has the MPPS {self.exam.state.outcome.lower()}")

    def _create(self, job: Job) -> bool:
        try:
            status = self._send(job, final=False)
        except ConnectionLost:
            if not job.maybe_arrived:
                raise
            # If the first N-CREATE did not arrive after all, the N-SET finds that out and creates
            # the MPPS again.
            return self._arrived_before("closed the connection on the repeated N-CREATE")
        if status.code == DUPLICATE_INSTANCE and job.maybe_arrived:
            return self._arrived_before(f"answered the repeated N-CREATE with {status}")
        return self.accepted(job, status, "the MPPS N-CREATE")

    def _finish(self, job: Job) -> bool:
        status = self._send(job, final=True)
        if status.code == PROCESSING_FAILURE and job.maybe_arrived:
            return self._arrived_before(f"answered the repeated N-SET with {status}")
        if status.code == NO_SUCH_INSTANCE:
            words = f"{self.link.label} does not know this MPPS, so it is created again."
            self.link.note(EntryKind.WARNING, words)
            if self._send(job, final=False).is_done:
                status = self._send(job, final=True)
        return self.accepted(job, status, "the final MPPS N-SET")

    def _send(self, job: Job, *, final: bool) -> Status:
        plan, mpps = self.exam.plan, self.exam.profile.mpps
        assert mpps, "only a device with MPPS queues one"
        status = send_mpps(
            self.link,
            mpps,
            "N-SET" if final else "N-CREATE",
            plan.step_uid,
            self._attributes(final),
            plan.charset,
            before_sending=lambda: self.spool.jobs.set_maybe_arrived(job, True),
        )
        if not status.is_done and not job.maybe_arrived:
            # No response was lost, so the same refusal next time must not be taken as a sign that
            # this message took effect.
            self.spool.jobs.set_maybe_arrived(job, False)
        return status

    def _attributes(self, final: bool) -> Attributes:
        attributes, profile = self.spool.exams.mpps(self.exam.id, final=final), self.exam.profile
        films = {"FilmConsumptionSequence": self.spool.outputs.films_used(self.exam.id)}
        if final and profile.mpps and films["FilmConsumptionSequence"]:
            # The films were printed after the exam ended, which is when the other attributes were
            # stored.
            sent = select(profile, profile.mpps.finish, films, complete=False)
            attributes |= {keyword: sent[keyword] for keyword in films if keyword in sent}
        return attributes

    def _arrived_before(self, sign: str) -> bool:
        words = f"{self.link.label} {sign}. The first one is taken to have arrived."
        self.link.note(EntryKind.WARNING, words)
        return True
