"""Stores one image, or a set of them, as the device's association policy says."""

from appliance.dimse.association import Association, associate
from appliance.dimse.status import DUPLICATE_INSTANCE
from appliance.dimse.store import storage_proposal, store
from appliance.errors import CannotEncode, SpoolError
from appliance.exam.record import EntryKind
from appliance.spool.errands.base import Errand
from appliance.spool.exams import SpooledImage
from appliance.spool.jobs import Job, JobKind


class StoreErrand(Errand):
    def run(self, job: Job) -> None:
        policy = self.exam.profile.storage
        alone = policy.association_per == "image"
        others = [] if alone else self.spool.exams.images(job.exam)
        proposal = storage_proposal(self.link, [one.plan for one in (self._image(job), *others)])
        with associate(self.link, proposal) as association:
            while (self._store(association, job) or policy.after_failure == "go-on") and not alone:
                after = self.spool.jobs.find(job.exam, JobKind.STORE, job.destination, live=True)
                if after is None or self._image(after).plan.sop_class not in proposal:
                    break
                job = self.attempt.job = after
                self.spool.jobs.count_attempt(job)

    def _image(self, job: Job) -> SpooledImage:
        return self.spool.exams.image(job.image or "")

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
