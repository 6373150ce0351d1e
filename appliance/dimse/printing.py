"""Basic grayscale print management (PS3.4 annex H). The printer assigns every UID."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from typing import Any

from pydicom.datadict import keyword_for_tag
from pydicom.tag import Tag

from appliance.dicom.attributes import Attributes, text
from appliance.dicom.datasets import encode, to_dataset
from appliance.dimse.link import Link
from appliance.dimse.printer_status import condition_words
from appliance.dimse.status import SUCCESS, Status
from appliance.dimse.upper.association import Association, as_data, associate
from appliance.dimse.upper.messages import Message
from appliance.dimse.upper.negotiation import offer
from appliance.errors import NotReady, PeerError
from appliance.exam.record import EntryKind
from appliance.objects.facts import reference
from appliance.objects.film import FilmPlan
from appliance.objects.private import add_private, private_tags

GRAYSCALE_PRINT, PRESENTATION_LUT = "1.2.840.10008.5.1.1.9", "1.2.840.10008.5.1.1.23"
FILM_SESSION, FILM_BOX = "1.2.840.10008.5.1.1.1", "1.2.840.10008.5.1.1.2"
IMAGE_BOX = "1.2.840.10008.5.1.1.4"
PRINTER, PRINTER_INSTANCE = "1.2.840.10008.5.1.1.16", "1.2.840.10008.5.1.1.17"
EVENTS = {1: "NORMAL", 2: "WARNING", 3: "FAILURE"}

_NAMES = {
    FILM_SESSION: "film session",
    FILM_BOX: "film box",
    IMAGE_BOX: "image box",
    PRESENTATION_LUT: "Presentation LUT",
}
_PRINT = 1
_NEED_A_LUT = ("Illumination", "ReflectedAmbientLight")


class FilmRefused(PeerError):
    """The printer refused the job as it is, or failed to print. The operator must decide."""


@contextmanager
def printing(link: Link, plan: FilmPlan) -> Iterator["PrintSession"]:
    """Opens an association and a film session on the printer, and closes both afterwards."""
    classes = [GRAYSCALE_PRINT, *([PRESENTATION_LUT] if plan.policy.presentation_lut else [])]
    proposal = {uid: offer(link, uid, plan.policy.transfer_syntaxes)[uid] for uid in classes}
    condition = _Condition(link)
    with associate(link, proposal, condition.on_event) as association:
        try:
            session = PrintSession(association, plan, condition)
            yield session
            session.close()
        except (FilmRefused, NotReady):
            # The printer still follows the protocol, so release the association, not abort it.
            association.release()
            raise


class _Condition:
    """The printer's latest status, from an N-GET reply or from an event."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.failure = ""

    def on_event(self, event: Message) -> int:
        self.take(EVENTS.get(event.command.get("EventTypeID", 0), ""), _attributes(event))
        return SUCCESS

    def take(self, state: str, attributes: Attributes) -> None:
        words = condition_words(attributes)
        self.failure = f"{self._link.label} has failed: {words}." if state == "FAILURE" else ""
        if state == "WARNING":
            self._link.note(EntryKind.WARNING, f"{self._link.label} warns: {words}.")


class PrintSession:
    """A film session on a printer. Creating it raises NotReady if the printer has failed."""

    def __init__(self, association: Association, plan: FilmPlan, condition: _Condition) -> None:
        self._association, self._plan, self._condition = association, plan, condition
        self._link, self._context = association.link, association.context(GRAYSCALE_PRINT)
        if plan.policy.printer_keys:
            self._ask_condition()
        self._check_ready()
        self._lut = self._create_lut() if plan.policy.presentation_lut else None
        self._session = self._create(FILM_SESSION, as_data(plan.session, "", self._context))[0]

    def print_film(
        self, boxes: Iterable[Attributes], asking: Callable[[], None], taken: Callable[[], None]
    ) -> None:
        """Creates a film box, fills its image boxes from `boxes`, and prints the film.

        `asking` is called just before the print request: from then on the film may come out.
        `taken` is called once the printer has agreed to print the film.
        """
        film_box, reply = self._create(FILM_BOX, self._film_box())
        offered = iter(_attributes(reply).get("ReferencedImageBoxSequence", ()))
        for box in boxes:
            uid = text(next(offered, {}), "ReferencedSOPInstanceUID")
            if not uid:
                raise FilmRefused(
                    f"{self._link.label} made a film box but named no image box for image "
                    f"{box['ImageBoxPosition']}. Try another print.layout."
                )
            self._request("N-SET", IMAGE_BOX, uid, as_data(box, "", self._context))
        self._check_ready()
        asking()
        self._request("N-ACTION", FILM_BOX, film_box, ActionTypeID=_PRINT)
        if failure := self._condition.failure:
            raise FilmRefused(f"{failure} It accepted the film: check whether it came out.")
        taken()
        self._delete("film-box", FILM_BOX, film_box)

    def close(self) -> None:
        """Deletes what the device would delete, and releases the association."""
        self._delete("session", FILM_SESSION, self._session)
        if self._lut:
            self._delete("presentation-lut", PRESENTATION_LUT, self._lut)
        self._association.release()
        if self._condition.failure:
            words = f"{self._condition.failure} It accepted every film: check that all came out."
            self._link.note(EntryKind.ERROR, words)

    def _ask_condition(self) -> None:
        tags = [Tag(keyword) for keyword in self._plan.policy.printer_keys]
        tags += map(Tag, private_tags(self._link.profile.private.get("printer")))
        status, reply = self._association.request(
            *("N-GET", self._context, None, "the printer's status"),
            RequestedSOPClassUID=PRINTER,
            RequestedSOPInstanceUID=PRINTER_INSTANCE,
            AttributeIdentifierList=tags,
        )
        if not status.is_done:
            words = f"answered the N-GET for its status with {_words(status, reply)}"
            self._link.note(EntryKind.WARNING, f"{self._link.label} {words}. The job goes on.")
        elif state := text(attributes := _attributes(reply), "PrinterStatus"):
            self._condition.take(state, attributes)

    def _check_ready(self) -> None:
        if self._condition.failure:
            raise NotReady(f"{self._condition.failure} The film waits until that is mended.")

    def _create_lut(self) -> str | None:
        try:
            context = self._association.context(PRESENTATION_LUT)
        except PeerError:
            words = f"{self._link.label} takes no Presentation LUT, so the job goes without one."
            self._link.note(EntryKind.WARNING, words)
            return None
        return self._create(PRESENTATION_LUT, as_data(self._plan.lut(), "", context))[0]

    def _film_box(self) -> BytesIO:
        session = reference(FILM_SESSION, self._session)
        attributes = self._plan.film_box | {"ReferencedFilmSessionSequence": [session]}
        if self._lut:
            lut = reference(PRESENTATION_LUT, self._lut)
            attributes["ReferencedPresentationLUTSequence"] = [lut]
        else:
            attributes = {key: value for key, value in attributes.items() if key not in _NEED_A_LUT}
        dataset = to_dataset(attributes, "")
        add_private(dataset, self._link.profile.private.get("film_box"))
        return BytesIO(encode(dataset, self._context.syntax))

    def _create(self, sop_class: str, data: BytesIO) -> tuple[str, Message]:
        reply = self._request("N-CREATE", sop_class, "", data if data.getbuffer() else None)
        uid = text(reply.command, "AffectedSOPInstanceUID")
        if not uid:
            raise FilmRefused(
                f"{self._link.label} made the {_NAMES[sop_class]} but gave it no UID. "
                "Show its vendor this exam's record."
            )
        return uid, reply

    def _delete(self, name: str, sop_class: str, uid: str) -> None:
        """Sends an N-DELETE if the device would. A refusal only warns: the film prints anyway."""
        if name in self._plan.policy.deletes:
            try:
                self._request("N-DELETE", sop_class, uid)
            except FilmRefused as error:
                self._link.note(EntryKind.WARNING, str(error))

    def _request(
        self, name: str, sop_class: str, uid: str, data: BytesIO | None = None, **fields: Any
    ) -> Message:
        role = "Requested" if uid else "Affected"
        fields |= {f"{role}SOPClassUID": sop_class, f"{role}SOPInstanceUID": uid or None}
        about = f"{_NAMES[sop_class]} {uid}".rstrip()
        is_lut = sop_class == PRESENTATION_LUT
        context = self._association.context(sop_class) if is_lut else self._context
        status, reply = self._association.request(name, context, data, about, **fields)
        label, step = self._link.label, f"the {_NAMES[sop_class]}'s {name}"
        if status.is_warning:
            self._link.note(EntryKind.WARNING, f"{label} took {step} with {_words(status, reply)}.")
        elif status.is_transient and name != "N-DELETE":
            raise PeerError(f"{label} cannot take {step} now: {status}. It will be tried again.")
        elif not status.is_done:
            advice = " Check the settings under [print]." if name in ("N-CREATE", "N-SET") else ""
            raise FilmRefused(f"{label} refused {step} with {_words(status, reply)}.{advice}")
        return reply


def _attributes(message: Message) -> Attributes:
    with suppress(ValueError):
        return message.decoded().attributes
    return {}


def _words(status: Status, reply: Message) -> str:
    """Describes the status, with the attributes that the printer's reply names."""
    named = reply.command.get("AttributeIdentifierList") or reply.command.get("OffendingElement")
    tags = [tag for tag in (named if isinstance(named, list) else [named]) if isinstance(tag, int)]
    names = ", ".join(keyword_for_tag(tag) or str(Tag(tag)) for tag in tags[:8])
    return f"{status}, naming {names}" if names else str(status)
