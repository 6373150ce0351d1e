"""Stores one image, or a set of them, as the device's association policy says."""

from collections.abc import Sequence

from appliance.dimse.association import Association, associate
from appliance.dimse.negotiation import Proposal, offer
from appliance.dimse.status import DUPLICATE_INSTANCE
from appliance.dimse.store import store
from appliance.errors import InputError, SpoolError
from appliance.exam.record import EntryKind
from appliance.objects.files import inspect_file
from appliance.spool.errands.base import Errand
from appliance.spool.exams import SpooledImage
from appliance.spool.jobs import Job, JobKind


class StoreErrand(Errand):
    def run(self, job: Job) -> None:
        policy = self.exam.profile.storage
        alone = policy.association_per == "image"
        proposal = self._proposal(
            [self._image(job)] if alone else self.spool.exams.images(job.exam)
        )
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
        for name in dict.fromkeys(image.plan.series.object_type for image in images):
            object_type = self.exam.profile.objects[name]
            syntaxes = object_type.transfer_syntaxes
            chosen = [syntax for syntax in syntaxes if syntax == only] or syntaxes
            proposal |= offer(self.link, object_type.sop_class, chosen)
        return proposal

    def _store(self, association: Association, job: Job) -> bool:
        image = self._image(job)
        what = f"image {image.plan.number}"
        context = association.context(image.plan.sop_class)
        try:
            file = inspect_file(
                self.spool.files.verified(image.plan.uid, image.size, image.checksum)
            )
        except (SpoolError, InputError) as error:
            self.park(job, f"{what.capitalize()} is not sent. {error}")
            return False
        status = store(association, context, file)
        if status.code == DUPLICATE_INSTANCE:
            words = f"{self.link.label} answered {what} with {status}. It counts as stored."
            self.link.note(EntryKind.WARNING, words)
        elif not self.accepted(job, status, what):
            return False
        self.done(job, f"stored {what}")
        return True
