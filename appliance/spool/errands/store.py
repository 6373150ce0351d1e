"""Stores one image, or a set of them, as the device's association policy says."""

from collections.abc import Sequence

from appliance.dimse.association import Association, associate
from appliance.dimse.negotiation import MAX_CONTEXTS, Proposal, offer
from appliance.dimse.status import DUPLICATE_INSTANCE
from appliance.dimse.store import store
from appliance.errors import CannotEncode, SpoolError
from appliance.exam.record import EntryKind
from appliance.spool.errands.base import Errand
from appliance.spool.exams import SpooledImage
from appliance.spool.jobs import Job, JobKind
from appliance.terms import uid_name


class StoreErrand(Errand):
    def run(self, job: Job) -> None:
        policy = self.exam.profile.storage
        alone = policy.association_per == "image"
        others = [] if alone else self.spool.exams.images(job.exam)
        proposal = self._proposal([self._image(job), *others])
        with associate(self.link, proposal) as association:
            while (self._store(association, job) or policy.after_failure == "go-on") and not alone:
                after = self.spool.jobs.find(job.exam, JobKind.STORE, job.destination, live=True)
                if after is None or self._image(after).plan.sop_class not in proposal:
                    break
                job = self.attempt.job = after
                self.spool.jobs.count_attempt(job)

    def _image(self, job: Job) -> SpooledImage:
        return self.spool.exams.image(job.image or "")

    def _proposal(self, images: list[SpooledImage]) -> Proposal:
        proposal: dict[str, Sequence[tuple[str, ...]]] = {}
        only = self.link.peer.transfer_syntax
        made = {image.plan.sop_class: image.plan.object_type for image in images}
        for sop_class, name in made.items():
            syntaxes = self.exam.profile.syntaxes_of(name)
            if only and only not in syntaxes:
                words = f"This device never sends {uid_name(sop_class)} in {uid_name(only)}"
                self.link.note(EntryKind.WARNING, f"{words}, so it proposes all that it has.")
            more = offer(self.link, sop_class, [only] if only in syntaxes else syntaxes)
            # The rest get an association of their own.
            if sum(map(len, (*proposal.values(), more[sop_class]))) > MAX_CONTEXTS:
                break
            proposal |= more
        return proposal

    def _store(self, association: Association, job: Job) -> bool:
        image = self._image(job)
        what = f"image {image.plan.number}"
        context = association.context(image.plan.sop_class)
        try:
            file = self.spool.verified_file(image)
        except SpoolError as error:
            self.park(job, f"{what.capitalize()} is not sent. {error}")
            return False
        try:
            status = store(association, context, file)
        except CannotEncode as error:
            self.park(job, f"{what.capitalize()} is not sent. {error}")
            return False
        if status.code == DUPLICATE_INSTANCE:
            words = f"{self.link.label} answered {what} with {status}. It counts as stored."
            self.link.note(EntryKind.WARNING, words)
        elif not self.accepted(job, status, what):
            return False
        self.done(job, f"stored {what}")
        return True
