"""Basic grayscale print management (PS3.4 annex H). The printer gives every UID."""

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
from appliance.dimse.upper.messages import Context, Message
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
    """The printer will not take the job as it is, or failed at it. The operator must decide."""


@contextmanager
def printing(link: Link, plan: FilmPlan) -> Iterator["PrintSession"]:
    classes = [GRAYSCALE_PRINT, *[PRESENTATION_LUT] * plan.policy.presentation_lut]
    proposal = {uid: offer(link, uid, plan.policy.transfer_syntaxes)[uid] for uid in classes}
    condition = _Condition(link)
    with associate(link, proposal, condition.on_event) as association:
        try:
            session = PrintSession(association, plan, condition)
            yield session
            session.close()
        except (FilmRefused, NotReady):
            # The printer is still talking sense, so it gets a proper end.
            association.release()
            raise


class _Condition:
    """What the printer has said of itself, asked or not."""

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
        """From `asking` on, the film may come out. With `taken`, the printer has said it will."""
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
            raise FilmRefused(f"{failure} It had taken the film: see whether that came out.")
        taken()
        self._delete("film-box", FILM_BOX, film_box)

    def close(self) -> None:
        self._delete("session", FILM_SESSION, self._session)
        if self._lut:
            self._delete("presentation-lut", PRESENTATION_LUT, self._lut)
        self._association.release()
        if self._condition.failure:
            words = f"{self._condition.failure} It had taken every film: see that they come out."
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
            words = f"answered the N-GET for its status with {_told(status, reply)}"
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
        attributes = self._plan.film_box | {
            "ReferencedFilmSessionSequence": [reference(FILM_SESSION, self._session)]
        }
        if self._lut:
            attributes["ReferencedPresentationLUTSequence"] = [
                reference(PRESENTATION_LUT, self._lut)
            ]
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
        """The film is on its way whatever comes of this."""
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
        status, reply = self._association.request(name, self._for(sop_class), data, about, **fields)
        label, step = self._link.label, f"the {_NAMES[sop_class]}'s {name}"
        if status.is_warning:
            self._link.note(EntryKind.WARNING, f"{label} took {step} with {_told(status, reply)}.")
        elif status.may_pass and name != "N-DELETE":
            raise PeerError(f"{label} cannot take {step} now: {status}. It will be tried again.")
        elif not status.is_done:
            advice = " Check the settings under [print]." * (name in ("N-CREATE", "N-SET"))
            raise FilmRefused(f"{label} refused {step} with {_told(status, reply)}.{advice}")
        return reply

    def _for(self, sop_class: str) -> Context:
        is_lut = sop_class == PRESENTATION_LUT
        return self._association.context(sop_class) if is_lut else self._context


def _attributes(message: Message) -> Attributes:
    with suppress(ValueError):
        return message.decoded().attributes
    return {}


def _told(status: Status, reply: Message) -> str:
    """With the attributes that the printer names."""
    named = reply.command.get("AttributeIdentifierList") or reply.command.get("OffendingElement")
    tags = [tag for tag in (named if isinstance(named, list) else [named]) if isinstance(tag, int)]
    names = ", ".join(keyword_for_tag(tag) or str(Tag(tag)) for tag in tags[:8])
    return f"{status}, naming {names}" if names else str(status)
