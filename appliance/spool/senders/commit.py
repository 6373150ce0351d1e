"""Asks for commitment, and waits a little for a report on the same association."""

from appliance.dimse.commit import COMMITMENT, accept_report, read_report, request_commitment
from appliance.dimse.upper.association import associate
from appliance.dimse.upper.messages import Message
from appliance.dimse.upper.negotiation import offer
from appliance.exam.record import EntryKind, now
from appliance.objects.uids import UidMaker
from appliance.plain import count
from appliance.spool.jobs import Job, JobState
from appliance.spool.senders.base import Sender


class CommitSender(Sender):
    def run(self, job: Job) -> None:
        profile, link = self.exam.profile, self.link
        assert profile.commitment, "only a device with commitment queues one"
        uids = UidMaker(profile.uids, self.context.serial, self.exam.plan.study.number)
        transaction = uids.instance(now())
        proposal = offer(link, COMMITMENT, profile.commitment.transfer_syntaxes)
        with associate(link, proposal, self._on_report) as association:
            self.context.seen_as[job.peer] = association.local_address
            references = self.context.commitments.open(job, transaction, link.peer.ae_title)
            if not references:
                return
            images = count(len(references), "image")
            link.note(EntryKind.STEP, f"Asking {link.label} to commit {images}.")
            status = request_commitment(association, transaction, references)
            if self.accepted(job, status, "the commitment request"):
                association.hold(link.timeouts.commit_hold, until=lambda: self._answered(job))

    def _answered(self, job: Job) -> bool:
        current = self.spool.jobs.get(job.id)
        return current is None or current.state is not JobState.WAITING

    def _on_report(self, event: Message) -> int:
        report = read_report(event.data, event.context.syntax)
        return accept_report(report, self.link.label, self.context.commitments, self.link.record)
