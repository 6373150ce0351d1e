"""Follows what a printer reports about itself (PS3.4 H.4.6) and about its print jobs (H.4.5)."""

from contextlib import suppress

from appliance.dicom.attributes import Attributes, text
from appliance.dicom.terms import uid_name
from appliance.dimse.link import Link
from appliance.dimse.printer_status import condition_words
from appliance.dimse.status import SUCCESS
from appliance.dimse.upper.messages import Message
from appliance.exam.record import EntryKind

PRINTER, PRINTER_INSTANCE = "1.2.840.10008.5.1.1.16", "1.2.840.10008.5.1.1.17"
EVENTS = {1: "NORMAL", 2: "WARNING", 3: "FAILURE"}

_PRINT_JOB = "1.2.840.10008.5.1.1.14"
_JOB_PROGRESS, _JOB_FAILED = {1: "is pending", 2: "is printing", 3: "is done"}, 4
_NO_CAUSE = ("", "NORMAL", "QUEUED", "UNKNOWN")


class PrinterReports:
    """The printer's latest status, from an N-GET reply or an event, and its jobs' progress."""

    def __init__(self, link: Link) -> None:
        self._link = link
        # Why the printer has failed, or "". A later status replaces it.
        self.failure = ""
        # The films that the printer has been asked to print, and those that it has accepted.
        self.films_asked = self.films_taken = 0
        # The number of the film that each print job is for, by the job's UID.
        self._films: dict[str, int] = {}
        self._failed_jobs: dict[str, str] = {}

    def on_event(self, event: Message) -> int:
        command, attributes = event.command, attributes_of(event)
        kind = command.get("EventTypeID")
        kind = kind if isinstance(kind, int) else 0
        sop_class = text(command, "AffectedSOPClassUID")
        uid = text(command, "AffectedSOPInstanceUID")
        # Some printers name the meta SOP class, or none. The rest then shows what is meant.
        is_unnamed = sop_class in ("", event.context.sop_class)
        is_job = sop_class == _PRINT_JOB or (
            is_unnamed and uid != PRINTER_INSTANCE and "ExecutionStatusInfo" in attributes
        )
        if is_job and (kind in _JOB_PROGRESS or kind == _JOB_FAILED):
            self._take_job_event(uid, kind, attributes)
        elif not is_job and (is_unnamed or sop_class == PRINTER) and kind in EVENTS:
            self.take(EVENTS[kind], attributes)
        else:
            about = uid_name(sop_class) or "no SOP class"
            self._link.note_oddity(f"sent an unknown event, of type {kind} for {about}")
        return SUCCESS

    def take(self, state: str, attributes: Attributes) -> None:
        """Takes a Printer Status, with the attributes that came with it."""
        words = condition_words(attributes)
        self.failure = f"{self._link.label} has failed: {words}." if state == "FAILURE" else ""
        if state == "WARNING":
            self._link.note(EntryKind.WARNING, f"{self._link.label} warns: {words}.")

    def take_print_reply(self, reply: Message) -> None:
        """Notes which print job the printer has made for the latest film, if it says so."""
        # The standard's tag is (2100,0500), which the dictionary knows by its retired name.
        for item in attributes_of(reply).get("ReferencedPrintJobSequencePullStoredPrint") or ():
            self._films[text(item, "ReferencedSOPInstanceUID")] = self.films_asked

    def failed_film(self) -> tuple[int, str] | None:
        """Returns the number of the first film whose print job has failed, and the cause."""
        failed = ((self._films[uid], cause) for uid, cause in self._failed_jobs.items())
        return min(failed, default=None)

    def _take_job_event(self, uid: str, kind: int, attributes: Attributes) -> None:
        self._link.note_oddity("sent a Print Job event, though that SOP class was not negotiated")
        self._films.setdefault(uid, self.films_asked)
        term = text(attributes, "ExecutionStatusInfo")
        cause = condition_words({"PrinterStatusInfo": term})
        if kind == _JOB_FAILED:
            self._failed_jobs[uid] = cause
            return
        words = f"{self._link.label} reports that a print job {_JOB_PROGRESS[kind]}"
        self._link.note(EntryKind.NOTE, f"{words}." if term in _NO_CAUSE else f"{words}: {cause}.")
        if kind == max(_JOB_PROGRESS) and uid not in self._failed_jobs:
            # The job is over, and a printer may use its UID again for the next film.
            del self._films[uid]


def attributes_of(message: Message) -> Attributes:
    """Returns the message's attributes, or none if they cannot be read."""
    with suppress(ValueError):
        return message.decoded().attributes
    return {}
