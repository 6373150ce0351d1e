"""The built-in hospital's film printer: a Basic Grayscale Print Management SCP."""

import threading
from collections.abc import Callable
from itertools import count
from pathlib import Path

from pydicom.dataset import Dataset
from pydicom.uid import generate_uid
from pynetdicom import evt

from appliance import __version__
from appliance.dicom.attributes import Attributes
from appliance.dicom.datasets import to_dataset
from appliance.dicom.terms import uid_name
from appliance.dimse.printing import EVENTS, FILM_BOX, PRESENTATION_LUT, PRINTER, PRINTER_INSTANCE
from appliance.dimse.status import PROCESSING_FAILURE, SUCCESS, Status
from appliance.dimse.upper.acceptor import drop_connection, send_event
from appliance.lab.faults import Faults
from appliance.lab.film import Film
from appliance.lab.log import Log, LogEvent
from appliance.lab.print_job import INVALID_VALUE, PrintJob, Refusal
from appliance.lab.serving import caller, received, status_with
from hal import disk

Reply = tuple[Dataset, Dataset | None]

_EMPTY_FILM, _NO_SUCH_ATTRIBUTE = 0xB603, 0x0105
_EVENT_TYPES = {state: number for number, state in EVENTS.items()}


class PrinterService:
    """Answers print requests, and saves each printed film as a PNG in `folder`."""

    def __init__(self, folder: Path, faults: Faults, log: Log) -> None:
        self.folder, self._faults, self._log = folder, faults, log
        self._numbers, self._saving = count(1), threading.Lock()

    def on_request(self, event: evt.Event) -> None:
        """Give a new association its own print job, which lasts as long as the association."""
        job, acceptor = PrintJob(), event.assoc.acceptor
        if event.assoc.is_rejected:
            return
        if self._faults.applies("print-no-lut"):
            contexts = acceptor.supported_contexts
            acceptor.supported_contexts = [
                context for context in contexts if context.abstract_syntax != PRESENTATION_LUT
            ]
        event.assoc.bind(evt.EVT_N_GET, self._on_get)
        event.assoc.bind(evt.EVT_N_CREATE, self._on_create, [job])
        event.assoc.bind(evt.EVT_N_SET, self._on_set, [job])
        event.assoc.bind(evt.EVT_N_ACTION, self._on_action, [job])
        event.assoc.bind(evt.EVT_N_DELETE, self._on_delete, [job])

    def _on_get(self, event: evt.Event) -> Reply:
        state, cause = "NORMAL", "NORMAL"
        for name in ("warning", "failure"):
            if value := self._faults.applies(f"print-{name}"):
                state, cause = name.upper(), value
        attributes = {
            "PrinterStatus": state,
            "PrinterStatusInfo": cause,
            "PrinterName": "Standin's printer",
            "Manufacturer": "Standin",
            "SoftwareVersions": __version__,
        }
        known = to_dataset(attributes, "")
        asked = event.attribute_identifiers or list(known.keys())
        code = _NO_SUCH_ATTRIBUTE if self._faults.applies("print-refuse-get") else SUCCESS
        status = self._answer(event, "N-GET", {"AttributeIdentifierList": asked}, lambda: code)
        return status, None if code else Dataset({tag: known[tag] for tag in asked if tag in known})

    def _on_create(self, event: evt.Event, job: PrintJob) -> Reply:
        attributes = received(event, "AttributeList").attributes
        sop_class, given = _sop_uids(event)
        uid, reply = given or generate_uid(None), Dataset()

        def create() -> int:
            added = job.create(sop_class, uid, attributes, event.attribute_list)
            if not self._faults.applies("print-bare-replies"):
                reply.update(event.attribute_list)
            reply.update(to_dataset(added, ""))
            return self._faults.status("print-box-status") if sop_class == FILM_BOX else SUCCESS

        status = self._answer(event, "N-CREATE", attributes, create)
        status.AffectedSOPInstanceUID = uid
        if not given and status.Status == SUCCESS:
            # pynetdicom moves this UID from the reply's data set into its command set.
            reply.AffectedSOPInstanceUID = uid
        return status, reply

    def _on_set(self, event: evt.Event, job: PrintJob) -> Reply:
        attributes = received(event, "ModificationList").attributes
        self._report(event, "print-event-warning", "WARNING")

        def change() -> None:
            job.set(_sop_uids(event)[1], attributes, event.modification_list)

        return self._answer(event, "N-SET", attributes, change), None

    def _on_action(self, event: evt.Event, job: PrintJob) -> Reply:
        def print_films() -> int:
            films = job.films(_sop_uids(event)[1])
            code = self._faults.status("print-status")
            if not Status(code).is_done or self._report(event, "print-event-failure", "FAILURE"):
                return code
            if not any(film.images for film in films):
                return _EMPTY_FILM
            for film in films:
                self._save(film, job.session[1] if job.session else {})
            return code

        status = self._answer(event, "N-ACTION", {}, print_films)
        if self._faults.applies("print-lose-reply"):
            drop_connection(event)
        return status, None

    def _on_delete(self, event: evt.Event, job: PrintJob) -> Dataset:
        return self._answer(event, "N-DELETE", {}, lambda: job.delete(_sop_uids(event)[1]))

    def _answer(
        self, event: evt.Event, name: str, attributes: Attributes, act: Callable[[], int | None]
    ) -> Dataset:
        """Call `act`, log the outcome, and return the status for the response."""
        try:
            status = Status(act() or SUCCESS, name)
        except Refusal as refusal:
            status = Status(refusal.code, name, str(refusal))
        except OSError as error:
            status = Status(PROCESSING_FAILURE, name, str(error.strerror))
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            status = Status(INVALID_VALUE, name, str(error))
        sop_class = _sop_uids(event)[0]
        words = f"{caller(event)}, {uid_name(sop_class)}: {status}"
        # The prefix tells these events from the RIS's and the PACS's messages of the same kind.
        self._log.add(LogEvent(f"Print {name}", words, sop_class, status.code, attributes))
        return status_with(status.code, status.comment)

    def _report(self, event: evt.Event, fault: str, state: str) -> bool:
        """Send an N-EVENT-REPORT of this state if the fault is on, and return whether it was."""
        if cause := self._faults.applies(fault):
            information = {"PrinterStatusInfo": cause, "PrinterName": "Standin's printer"}
            send_event(event, PRINTER, PRINTER_INSTANCE, _EVENT_TYPES[state], information)
        return bool(cause)

    def _save(self, film: Film, session: Attributes) -> None:
        with self._saving:
            disk.make_folder(self.folder)
            names = (self.folder / f"film-{number:04}.png" for number in self._numbers)
            path = next(name for name in names if not name.exists())
            with disk.durable_write(path) as file:
                film.save(file)
        self._log.add(LogEvent("Film", f"saved as {path}", str(path), 0, session | film.attributes))


def _sop_uids(event: evt.Event) -> tuple[str, str]:
    """Return the SOP Class UID and the SOP Instance UID that the request names."""
    role = "Affected" if event.event is evt.EVT_N_CREATE else "Requested"
    sop_class = getattr(event.request, f"{role}SOPClassUID")
    uid = getattr(event.request, f"{role}SOPInstanceUID")
    return str(sop_class or ""), str(uid or "")
