"""The built-in RIS's Modality Performed Procedure Step SCP (PS3.4 F.7)."""

import threading

from pydicom.dataset import Dataset
from pydicom.uid import generate_uid
from pynetdicom import evt

from appliance.dicom.attributes import Attributes, text
from appliance.dimse.status import (
    DUPLICATE_INSTANCE,
    NO_SUCH_INSTANCE,
    PROCESSING_FAILURE,
    SUCCESS,
    Status,
)
from appliance.dimse.upper.acceptor import drop_connection
from appliance.lab.faults import Faults
from appliance.lab.log import Log, LogEvent
from appliance.lab.mpps_rules import FINAL_STATES, Violation, create_violations, set_violations
from appliance.lab.serving import caller, received, status_with

_VALID: Violation = (SUCCESS, "")
_INVALID_VALUE = 0x0106
_NO_LONGER_UPDATED = "Performed Procedure Step Object may no longer be updated"


class MppsService:
    """Keeps performed procedure steps by UID, and refuses requests that break the standard."""

    def __init__(self, faults: Faults, log: Log) -> None:
        self.steps: dict[str, Attributes] = {}
        self._charsets: dict[str, str] = {}
        self._faults, self._log = faults, log
        self._lock = threading.Lock()

    def on_create(self, event: evt.Event) -> tuple[Dataset, Dataset | None]:
        """Answer an N-CREATE, and keep the new step if it is valid."""
        applies, decoded = self._faults.applies, received(event, "AttributeList")
        given = getattr(event.request, "AffectedSOPInstanceUID", None)
        uid, attributes = str(given or generate_uid(None)), decoded.attributes
        if applies("mpps-silent"):
            self._faults.stall("mpps-silent")
        elif not applies("mpps-lose-create"):
            with self._lock:
                if uid in self.steps:
                    verdict = DUPLICATE_INSTANCE, "This step exists"
                else:
                    verdict = self._fault_status() or next(create_violations(attributes), _VALID)
                if verdict == _VALID:
                    self.steps[uid], self._charsets[uid] = dict(attributes), decoded.charset
            status = self._respond(event, "N-CREATE", uid, attributes, verdict)
            closes = verdict[0] == DUPLICATE_INSTANCE and applies("mpps-close-on-duplicate")
            if not (closes or applies("mpps-lose-create-reply")):
                return status, None if given else _assigned(uid)
        drop_connection(event)
        return status_with(PROCESSING_FAILURE), None

    def on_set(self, event: evt.Event) -> tuple[Dataset, None]:
        """Answer an N-SET, and update the step if the changes are valid."""
        uid = str(getattr(event.request, "RequestedSOPInstanceUID", ""))
        changes = received(event, "ModificationList").attributes
        with self._lock:
            step = self.steps.get(uid)
            if step and "SpecificCharacterSet" not in changes:
                changes = received(event, "ModificationList", self._charsets[uid]).attributes
            if step is None:
                verdict = NO_SUCH_INSTANCE, "No such step"
            elif step["PerformedProcedureStepStatus"] in FINAL_STATES:
                verdict = PROCESSING_FAILURE, _NO_LONGER_UPDATED
            else:
                verdict = self._fault_status() or next(set_violations(step, changes), _VALID)
                is_abandoned = changes.get("PerformedProcedureStepStatus") == "DISCONTINUED"
                if is_abandoned and self._faults.applies("mpps-refuse-discontinued"):
                    verdict = _INVALID_VALUE, "Told to refuse it"
                if verdict == _VALID:
                    step.update(changes)
        status = self._respond(event, "N-SET", uid, changes, verdict)
        if verdict[1] == _NO_LONGER_UPDATED:
            status.ErrorID = 0xA710
        if self._faults.applies("mpps-lose-set-reply"):
            drop_connection(event)
        return status, None

    def _fault_status(self) -> Violation | None:
        code = self._faults.applies("mpps-status")
        return (int(code, 16), "Told to fail") if code else None

    def _respond(
        self, event: evt.Event, message: str, uid: str, attributes: Attributes, verdict: Violation
    ) -> Dataset:
        """Log the outcome of a request, and return the status for its response."""
        code, comment = verdict
        patient = text(self.steps.get(uid, attributes), "PatientName")
        outcome = text(attributes, "PerformedProcedureStepStatus") or "updated"
        if code:
            outcome = f"refused with {Status(code, comment=comment)}"
        words = f"{caller(event)}'s step for {patient}: {outcome}"
        self._log.add(LogEvent(message, words, uid, code, attributes))
        return status_with(code, comment)


def _assigned(uid: str) -> Dataset:
    reply = Dataset()
    reply.AffectedSOPInstanceUID = uid
    return reply
