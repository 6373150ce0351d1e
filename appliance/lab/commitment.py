"""The built-in PACS's Storage Commitment SCP (PS3.4 annex J)."""

import threading

from pydicom.dataset import Dataset
from pynetdicom import AE, evt
from pynetdicom.presentation import build_role

from appliance.config.site import endpoint
from appliance.dicom.attributes import Attributes, text
from appliance.dicom.datasets import to_dataset
from appliance.dimse.commit import COMMITMENT, COMMITMENT_INSTANCE
from appliance.dimse.status import NO_SUCH_INSTANCE, SUCCESS
from appliance.dimse.upper.acceptor import after_reply, during_release, send_event
from appliance.lab.faults import Faults
from appliance.lab.log import Log, LogEvent
from appliance.lab.serving import UNCOMPRESSED, caller, received, status_with
from appliance.lab.storage import StorageService
from appliance.plain import count

_INVALID_ARGUMENT, _CLASS_CONFLICT = 0x0115, 0x0119
_TIMEOUT = 10


class CommitmentService:
    """Answers requests for storage commitment, and sends the reports.

    A report goes on a new association if `addresses` has the caller's AE title, and otherwise on
    the association of the request.
    """

    def __init__(self, title: str, storage: StorageService, faults: Faults, log: Log) -> None:
        self.addresses: dict[str, tuple[str, int]] = {}
        self.closed = False
        self._title, self._storage, self._faults, self._log = title, storage, faults, log

    def on_action(self, event: evt.Event) -> tuple[Dataset, None]:
        """Answer an N-ACTION, and arrange for its report to be sent."""
        applies, request = self._faults.applies, received(event, "ActionInformation").attributes
        transaction, images = text(request, "TransactionUID"), request.get("ReferencedSOPSequence")
        code = self._faults.status("commit-status") if transaction and images else _INVALID_ARGUMENT
        words = f"{caller(event)} asked to commit {count(len(images or ()), 'image')}"
        self._log.add(LogEvent("N-ACTION", words, transaction, code, request))
        if code or applies("commit-never"):
            return status_with(code), None

        reports = [self._report(request)] * (2 if applies("commit-twice") else 1)
        if applies("commit-before-reply"):
            self._report_on_same(event, reports)
        elif applies("commit-during-release"):
            during_release(event, lambda: self._report_on_same(event, reports))
        elif applies("commit-same-association") or caller(event) not in self.addresses:
            after_reply(event, lambda: self._report_on_same(event, reports))
        else:
            arguments = caller(event), reports
            calling = threading.Thread(target=self._report_on_new, args=arguments, daemon=True)
            after_reply(event, calling.start)
        return status_with(SUCCESS), None

    def _report(self, request: Attributes) -> Attributes:
        """Build a report that commits each image which is stored under the SOP class given."""
        report: Attributes = {"TransactionUID": request["TransactionUID"]}
        commits_all = self._faults.applies("commit-everything")
        for image in request["ReferencedSOPSequence"]:
            stored_class = self._storage.sop_class_held(text(image, "ReferencedSOPInstanceUID"))
            if stored_class == text(image, "ReferencedSOPClassUID") or commits_all:
                report.setdefault("ReferencedSOPSequence", []).append(image)
            else:
                reason = {"FailureReason": _CLASS_CONFLICT if stored_class else NO_SUCH_INSTANCE}
                report.setdefault("FailedSOPSequence", []).append(image | reason)
        return report

    def _report_on_same(self, event: evt.Event, reports: list[Attributes]) -> None:
        for number, report in enumerate(reports, start=1):
            self._log_report(report, "on the same association")
            send_event(event, COMMITMENT, COMMITMENT_INSTANCE, _event_type(report), report, number)

    def _report_on_new(self, title: str, reports: list[Attributes]) -> None:
        """Send each report to the AE title's address, on a new association."""
        applies = self._faults.applies
        if delay := applies("commit-late"):
            self._faults.stall("commit-late", int(delay))
        ae = AE(applies("commit-other-title") or self._title)
        ae.connection_timeout = ae.acse_timeout = ae.dimse_timeout = ae.network_timeout = _TIMEOUT
        ae.add_requested_context(COMMITMENT, UNCOMPRESSED)
        roles = [] if applies("commit-no-role") else [build_role(COMMITMENT, scp_role=True)]
        host, port = self.addresses[title]
        where = f"{title} at {endpoint(host, port)}"
        for report in reports:
            if self.closed:
                return
            try:
                association = ae.associate(host, port, ae_title=title, ext_neg=list(roles))
                self._log_report(report, f"to {where}", sent=association.is_established)
                if association.is_established:
                    status, _ = association.send_n_event_report(
                        to_dataset(report, ""), _event_type(report), COMMITMENT, COMMITMENT_INSTANCE
                    )
                    association.release()
                    code = status.get("Status", -1)
                    words = f"{where} answered the report" + (" with a failure" if code else "")
                    transaction = report["TransactionUID"]
                    self._log.add(LogEvent("N-EVENT-REPORT-RSP", words, transaction, code))
            except (OSError, RuntimeError):
                self._log_report(report, f"to {where}", sent=False)

    def _log_report(self, report: Attributes, how: str, sent: bool = True) -> None:
        committed = len(report.get("ReferencedSOPSequence", ()))
        failed = len(report.get("FailedSOPSequence", ()))
        outcome, code = ("reported", 0) if sent else ("could not report", -1)
        words = f"{outcome} {how}: {committed} committed, {failed} not"
        self._log.add(LogEvent("N-EVENT-REPORT", words, report["TransactionUID"], code, report))


def _event_type(report: Attributes) -> int:
    return 2 if "FailedSOPSequence" in report else 1
