"""An exam with no spool behind it, for a site check or a load: nothing is kept or tried again."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass

from appliance.dicom.attributes import Attributes
from appliance.dimse.commit import (
    COMMITMENT,
    Report,
    Transaction,
    accept_report,
    read_report,
    request_commitment,
)
from appliance.dimse.link import Link
from appliance.dimse.mpps import send_mpps
from appliance.dimse.pending_reports import PendingReports
from appliance.dimse.status import Status
from appliance.dimse.upper.association import associate
from appliance.dimse.upper.messages import Message
from appliance.dimse.upper.negotiation import offer
from appliance.exam.machine import Outcome
from appliance.exam.plan import Image, Series
from appliance.exam.record import now
from appliance.objects.facts import reference
from appliance.objects.uids import UidMaker
from appliance.site_setup import Setup
from appliance.station.planning import Choice, mpps_create, mpps_finish, plan_exam


@dataclass(frozen=True)
class CommitRequest:
    """A request for commitment that the peer has answered."""

    status: Status
    report: Future[Report]
    # Our address as the peer saw it.
    seen_as: str


class UnspooledExam:
    def __init__(self, setup: Setup, choice: Choice, serial: str) -> None:
        self.profile = setup.profile
        self.plan, self.warnings = plan_exam(setup, None, choice, serial, now())
        self.images: list[Image] = []
        self._uids = UidMaker(self.profile.uids, serial, self.plan.study.number)

    def next_image(self, object_type: str, protocol: str) -> Image:
        made, at = self.profile.objects[object_type], now()
        last = self.images[-1].series if self.images else None
        if last is None or (last.object_type, last.protocol) != (object_type, protocol):
            last = self._series(object_type, protocol)
        number = len(self.images) + 1
        image = Image(self._uids.instance(at), made.sop_class, last, number, at, object_type)
        self.images.append(image)
        return image

    def begin_step(self, link: Link) -> Status:
        return self._send_step(link, "N-CREATE", mpps_create(self.profile, self.plan))

    def end_step(self, link: Link, outcome: Outcome) -> Status:
        spare = self._series(self.plan.object_type, "No images")
        final = mpps_finish(self.profile, self.plan, outcome, self.images, spare)
        return self._send_step(link, "N-SET", final)

    def ask_to_commit(
        self, link: Link, images: Sequence[Image], pending_reports: PendingReports
    ) -> CommitRequest:
        """It holds the association open for a report, as the device does."""
        commitment, uid = self.profile.commitment, self._uids.instance(now())
        assert commitment, "only a device with commitment asks for it"
        report = pending_reports.expect(uid, Transaction(link.peer.ae_title, link.record))
        references = [reference(image.sop_class, image.uid) for image in images]

        def on_event(event: Message) -> int:
            read = read_report(event.data, event.context.syntax)
            return accept_report(read, link.label, pending_reports, link.record)

        proposal = offer(link, COMMITMENT, commitment.transfer_syntaxes)
        with associate(link, proposal, on_event) as association:
            seen_as = association.local_address
            status = request_commitment(association, uid, references)
            if status.is_done:
                association.hold(link.timeouts.commit_hold, until=report.done)
        return CommitRequest(status, report, seen_as)

    def _series(self, object_type: str, protocol: str) -> Series:
        number, at = self.images[-1].series.number + 1 if self.images else 1, now()
        return Series(self._uids.series(at, number), number, object_type, protocol, at)

    def _send_step(self, link: Link, name: str, attributes: Attributes) -> Status:
        mpps, plan = self.profile.mpps, self.plan
        assert mpps, "only a device with MPPS sends one"
        return send_mpps(link, mpps, name, plan.step_uid, attributes, plan.charset, lambda: None)
