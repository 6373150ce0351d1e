"""Study root query and retrieval (PS3.4 annex C). Only checks use this: no device does."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from appliance.dicom.attributes import Attributes, text
from appliance.dicom.datasets import Decoded
from appliance.dicom.terms import EXPLICIT, IMPLICIT
from appliance.dimse.link import Link
from appliance.dimse.status import SUCCESS, Status
from appliance.dimse.upper.association import Association, EventHandler, as_data, associate
from appliance.dimse.upper.messages import MEDIUM_PRIORITY, Message
from appliance.dimse.upper.negotiation import Proposal
from appliance.errors import PeerError

FIND, MOVE, GET = (f"1.2.840.10008.5.1.4.1.2.2.{number}" for number in (1, 2, 3))
MOST_REPLIES = 1000
PLAIN_SYNTAXES = (EXPLICIT, IMPLICIT)


@dataclass(frozen=True)
class Fetched:
    """An object that a peer sent back, as the encoded data set that arrived."""

    uid: str
    syntax: str
    dataset: bytes


Take = Callable[[Fetched], None]


class NotOffered(PeerError):
    """The peer does not offer this part of the query/retrieve service."""


def find_stored(link: Link, keys: Attributes) -> list[Decoded]:
    """Returns the matches of a C-FIND. Raises NotOffered if the peer has no C-FIND."""
    with _associated(link, FIND, {}, None) as association:
        status, replies = _request(association, "C-FIND", FIND, keys)
    if not status.is_done:
        raise PeerError(f"{link.label} refused the query with {status}.")
    try:
        return [reply.decoded() for reply in replies]
    except ValueError as error:
        raise PeerError(f"{link.label} sent a match that cannot be read: {error}.") from error


def _ask_for_nothing(link: Link, name: str) -> None:
    """Sends a "C-FIND" or a "C-GET" for a study that does not exist, and ignores the status."""
    model = GET if name == "C-GET" else FIND
    keys = {"QueryRetrieveLevel": "STUDY", "StudyInstanceUID": "2.25.1"}
    with associate(link, {model: [PLAIN_SYNTAXES]}) as association:
        _request(association, name, model, keys)


def get_stored(link: Link, keys: Attributes, sop_class: str, syntax: str, take: Take) -> Status:
    """Retrieves objects with C-GET, passes each to `take`, and returns the final status.

    Asks for `syntax` first, and then for the uncompressed syntaxes. Raises NotOffered if the peer
    has no C-GET for the SOP class.
    """

    def on_store(message: Message) -> int:
        uid = text(message.command, "AffectedSOPInstanceUID")
        take(Fetched(uid, message.context.syntax, message.data))
        return SUCCESS

    wanted = {sop_class: [(choice,) for choice in dict.fromkeys((syntax, *PLAIN_SYNTAXES))]}
    with _associated(link, GET, wanted, on_store) as association:
        return _request(association, "C-GET", GET, keys)[0]


def move_stored(link: Link, keys: Attributes) -> Status:
    """Asks the peer to C-MOVE objects to our own AE title, and returns the final status.

    Raises NotOffered if the peer has no C-MOVE.
    """
    with _associated(link, MOVE, {}, None) as association:
        return _request(association, "C-MOVE", MOVE, keys, MoveDestination=link.calling_ae)[0]


@contextmanager
def _associated(
    link: Link, model: str, receives: Proposal, on_store: EventHandler | None
) -> Iterator[Association]:
    """Opens an association for the information model, or raises NotOffered."""
    proposal = {model: [PLAIN_SYNTAXES], **receives}
    with ExitStack() as opened:
        try:
            opening = associate(link, proposal, on_store, receives=tuple(receives))
            association = opened.enter_context(opening)
        except PeerError as error:
            # Some peers reject the whole association instead of the presentation context.
            raise NotOffered(str(error)) if error.lasting else error from None
        try:
            for sop_class in proposal:
                association.context(sop_class)
        except PeerError as error:
            association.release()
            raise NotOffered(str(error)) from None
        yield association


def _request(
    association: Association, name: str, model: str, keys: Attributes, **fields: Any
) -> tuple[Status, list[Message]]:
    """Sends a request, and returns its final status and the pending replies before that."""
    context, pending = association.context(model), list[Message]()
    about = ", ".join(f"{key} {value}" for key, value in keys.items() if value)
    status, reply = association.request(
        *(name, context, as_data(keys, "", context), about),
        AffectedSOPClassUID=model,
        Priority=MEDIUM_PRIORITY,
        **fields,
    )
    while status.is_pending:
        if len(pending) == MOST_REPLIES:
            words = f"sent over {MOST_REPLIES} replies about one study: it ignores the keys"
            raise PeerError(f"{association.link.label} {words}.")
        pending.append(reply)
        status, reply = association.reply(name)
    return status, pending
