"""Requests storage commitment for an exam's images, after writing the transaction to disk."""

from appliance.delivery.commitment import ask_to_commit
from appliance.dicom.attributes import Attributes
from appliance.exam.record import EntryKind, now
from appliance.objects.uids import UidMaker
from appliance.plain import count
from appliance.spool.jobs import Job, JobState
from appliance.spool.senders.base import Sender


class CommitSender(Sender):
    """Sends a commitment request.

    The job ends when the report arrives, on the same association or at the listener.
    """

    def run(self, job: Job) -> None:
        link, commitments = self.link, self.context.commitments
        uids = UidMaker(link.profile.uids, self.context.serial, self.exam.plan.study.number)
        transaction = uids.instance(now())

        def references(address: str) -> list[Attributes]:
            self.context.seen_as[job.peer] = address
            if images := commitments.open(job, transaction, link.peer.ae_title):
                words = f"Asking {link.label} to commit {count(len(images), 'image')}."
                link.note(EntryKind.STEP, words)
            return images

        def is_reported() -> bool:
            current = self.spool.jobs.get(job.id)
            return current is None or current.state is not JobState.WAITING

        if status := ask_to_commit(link, transaction, commitments, references, is_reported):
            self.accepted(job, status, "the commitment request")
