"""The built-in RIS's Modality Worklist SCP (PS3.4 annex K)."""

from collections.abc import Callable, Iterator
from datetime import date

from pydicom.dataset import Dataset
from pynetdicom import evt

from appliance.dicom.attributes import Attributes
from appliance.dicom.datasets import to_dataset
from appliance.dicom.terms import UTF_8
from appliance.dimse.status import CANCELLED
from appliance.dimse.upper.acceptor import wait_until_sent
from appliance.lab.faults import Faults
from appliance.lab.log import Log, LogEvent
from appliance.lab.matching import answer, matches
from appliance.lab.patients import make_order
from appliance.lab.serving import caller, received, status_with
from appliance.objects.worklist_replies import STEPS
from appliance.plain import count

_MOST_PDUS_AHEAD = 32


class WorklistService:
    """Answers worklist queries from the list that `orders` returns at the time."""

    def __init__(self, orders: Callable[[], list[Attributes]], faults: Faults, log: Log) -> None:
        self._orders, self._faults, self._log = orders, faults, log

    def on_find(self, event: evt.Event) -> Iterator[tuple[int | Dataset, Dataset | None]]:
        """Yield a reply for each order that matches a C-FIND, until the caller cancels."""
        applies, query = self._faults.applies, received(event, "Identifier").attributes
        failure = self._faults.status("worklist-status")
        self._log.add(LogEvent("C-FIND", f"{caller(event)} asked for orders", "", failure, query))
        if failure:
            yield status_with(failure, "Told to fail"), None
            return
        pending = 0xFF01 if applies("worklist-ff01") else 0xFF00
        heeds_cancel = not applies("worklist-ignore-cancel")
        for sent, reply in enumerate(self._replies(query)):
            # pynetdicom reads nothing, a C-CANCEL included, while it has something to write.
            if sent % _MOST_PDUS_AHEAD == 0:
                wait_until_sent(event)
            if heeds_cancel and event.is_cancelled:
                self._log.add(LogEvent("C-CANCEL", f"stopped after {count(sent, 'order')}"))
                yield CANCELLED, None
                return
            yield pending, reply

    def _replies(self, query: Attributes) -> Iterator[Dataset]:
        applies = self._faults.applies
        everything, untidy = applies("worklist-ignore-keys"), applies("worklist-untidy")
        undeclared, misdeclared = applies("worklist-no-charset"), applies("worklist-wrong-charset")
        for index, order in enumerate(self._all_orders()):
            if not (everything or matches(query, order)):
                continue
            reply = answer(query, order)
            if untidy:
                _untidy(reply, index)
            charset = order.get("SpecificCharacterSet", "")
            reply.pop("SpecificCharacterSet", None)
            if misdeclared:
                charset, reply["SpecificCharacterSet"] = UTF_8, "ISO_IR 100"
            elif charset and not undeclared:
                reply["SpecificCharacterSet"] = charset
            yield to_dataset(reply, charset)

    def _all_orders(self) -> Iterator[Attributes]:
        yield from self._orders()
        for number in range(int(self._faults.applies("worklist-flood") or 0)):
            patient = {"PatientName": f"Crowd^Number {number}", "PatientID": f"CROWD-{number}"}
            yield make_order(f"F{number:06}", date.today(), "CR", "CHEST", **patient)


def _untidy(reply: Attributes, index: int) -> None:
    """Damage a reply as the fault worklist-untidy describes."""
    reply.pop("StudyInstanceUID", None)
    reply["RequestedProcedureDescription"] = "A description that goes on" + " and on" * 10
    if index % 2:
        reply.pop(STEPS, None)
    for step in reply.get(STEPS, ()):
        step["ScheduledProcedureStepStartDate"] = ""
