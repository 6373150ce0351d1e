"""Stores one image, or a set of them, as the device's association policy says."""

from contextlib import suppress
from functools import partial

from appliance.delivery.faults import abort_halfway, send_duplicate
from appliance.dicom.transfer_syntaxes import open_dataset
from appliance.dimse.status import DUPLICATE_INSTANCE
from appliance.dimse.store import storage_proposal, store_data
from appliance.dimse.upper.association import Association, associate
from appliance.dimse.upper.negotiation import Proposal
from appliance.errors import CannotEncode, SpoolError
from appliance.exam.deliberate import DeliberateFault
from appliance.exam.record import EntryKind
from appliance.objects.fault_injection import FaultInjection
from appliance.spool.exams import SpooledImage
from appliance.spool.jobs import Job, JobKind
from appliance.spool.senders.base import Sender


class StoreSender(Sender):
    def run(self, job: Job) -> None:
        policy = self.exam.profile.storage
        alone = policy.association_per == "image"
        others = [] if alone else self.spool.exams.images(job.exam)
        proposal = storage_proposal(self.link, [one.plan for one in (self._image(job), *others)])
        if self._applies(DeliberateFault.ABORT_MID_IMAGE, job) and not job.maybe_arrived:
            self._abort_once(job, proposal)
        with associate(self.link, proposal) as association:
            while self._store(association, job) or policy.after_failure == "go-on":
                if alone or not association.is_open:
                    break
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
            with open_dataset(file, context.syntax, self._injection()) as data:
                status = store_data(association, context, file.uid, data)
        except CannotEncode as error:
            self.park(job, f"{what.capitalize()} is not sent. {error}")
            return False
        if status.code == DUPLICATE_INSTANCE:
            words = f"{self.link.label} answered {what} with {status}. It counts as stored."
            self.link.note(EntryKind.WARNING, words)
        elif not self.accepted(job, status, what):
            return False
        if self._applies(DeliberateFault.DUPLICATE_UID, job):
            send_duplicate(association, context, file, self._injection())
        self.done(job, f"stored {what}")
        return True

    def _injection(self) -> FaultInjection:
        plan = self.exam.plan
        return FaultInjection(plan.faults, plan.charset, partial(self.link.note, EntryKind.WARNING))

    def _applies(self, fault: DeliberateFault, job: Job) -> bool:
        return fault in self.exam.plan.faults and self._image(job).plan.number == 1

    def _abort_once(self, job: Job, proposal: Proposal) -> None:
        # What is wrong with the file is told when it is sent whole.
        with suppress(SpoolError, CannotEncode):
            file = self.spool.verified_file(self._image(job))
            abort_halfway(self.link, proposal, file, self._injection())
            self.spool.jobs.set_maybe_arrived(job, True)
