"""What the senders share: the link to the peer, and what a response's status means for a job."""

from dataclasses import dataclass, field, replace

from appliance.config.fields import Timeouts
from appliance.config.site import Site
from appliance.dimse.status import Status
from appliance.errors import PeerError
from appliance.exam.deliberate import DeliberateFault
from appliance.exam.record import EntryKind
from appliance.profiles.schema import Profile
from appliance.site_setup import Setup
from appliance.spool.commitments import Commitments
from appliance.spool.jobs import Job, JobState
from appliance.spool.schedule import Attempt
from appliance.spool.spool import Spool


@dataclass(frozen=True)
class DeliveryContext:
    """What the senders need to know about the station and its site."""

    spool: Spool
    site: Site
    timeouts: Timeouts
    commitments: Commitments
    serial: str
    # Our address as each commitment peer saw it, for the advice that is given when no report comes.
    seen_as: dict[str, str] = field(default_factory=dict)
    # The device's profile as the site file has it now. An exam keeps the profile that it started
    # with.
    profile: Profile | None = None


class Sender:
    """The base class of the senders. An instance makes one attempt at a job."""

    def __init__(self, context: DeliveryContext, attempt: Attempt) -> None:
        self.context, self.attempt = context, attempt
        self.spool, job = context.spool, attempt.job
        self.exam = self.spool.exams.get(job.exam)
        record = self.spool.journal.recorder(job.exam)
        link = Setup(context.site, self.exam.profile).link(job.peer, record)
        pace = int(self.exam.plan.faults.get(DeliberateFault.SLOW_LINK, 0)) * 1000 // 8
        link = replace(link, timeouts=context.timeouts, watch=attempt.watch)
        self.link = replace(link, bytes_per_second=pace)

    def run(self, job: Job) -> None:
        """Sends the job to its peer.

        Raises PeerError unless the job ends up done, waiting or parked.
        """
        raise NotImplementedError

    def accepted(self, job: Job, status: Status, what: str) -> bool:
        """Returns True if the status means that the peer accepted `what`.

        Otherwise it raises PeerError if the job is to be tried again, or else parks the job and
        returns False.
        """
        label = self.link.label
        if status.is_warning:
            self.link.note(EntryKind.WARNING, f"{label} took {what} with {status}.")
        if status.is_done:
            return True
        if status.is_transient and self.exam.profile.storage.retries_refusals:
            raise PeerError(f"{label} cannot take {what} now: {status}. It will be tried again.")
        self.park(job, f"{label} refused {what} with {status}.")
        return False

    def done(self, job: Job, words: str) -> None:
        """Records the job as done. `words` is the rest of a sentence that starts with the peer."""
        self.spool.ledger.done(job, f"{self.link.label} {words}.", self.link.label)

    def park(self, job: Job, problem: str) -> None:
        """Records that the job has failed, and leaves it for the operator to retry or drop."""
        self.spool.ledger.failed(job, JobState.PARKED, problem, self.link.label)
