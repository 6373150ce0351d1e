"""Query and retrieval in the study root (PS3.4 annex C). No device does this: it is for checks."""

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
    uid: str
    syntax: str
    dataset: bytes


Take = Callable[[Fetched], None]


class NotOffered(PeerError):
    """The peer does not have this part of the service."""


def find_stored(link: Link, keys: Attributes) -> list[Decoded]:
    """Raises NotOffered."""
    with _calling(link, FIND, {}, None) as association:
        status, replies = _ask(association, "C-FIND", FIND, keys)
    if not status.is_done:
        raise PeerError(f"{link.label} refused the query with {status}.")
    try:
        return [reply.decoded() for reply in replies]
    except ValueError as error:
        raise PeerError(f"{link.label} sent a match that cannot be read: {error}.") from error


def get_stored(link: Link, keys: Attributes, sop_class: str, syntax: str, take: Take) -> Status:
    """In `syntax` if the peer can. Raises NotOffered."""

    def on_store(message: Message) -> int:
        uid = text(message.command, "AffectedSOPInstanceUID")
        take(Fetched(uid, message.context.syntax, message.data))
        return SUCCESS

    wanted = {sop_class: [(one,) for one in dict.fromkeys((syntax, *PLAIN_SYNTAXES))]}
    with _calling(link, GET, wanted, on_store) as association:
        return _ask(association, "C-GET", GET, keys)[0]


def move_stored(link: Link, keys: Attributes) -> Status:
    """To our own AE title. Raises NotOffered."""
    with _calling(link, MOVE, {}, None) as association:
        return _ask(association, "C-MOVE", MOVE, keys, MoveDestination=link.calling_ae)[0]


@contextmanager
def _calling(
    link: Link, model: str, receives: Proposal, on_store: EventHandler | None
) -> Iterator[Association]:
    with ExitStack() as opened:
        try:
            association = opened.enter_context(
                associate(
                    link, {model: [PLAIN_SYNTAXES], **receives}, on_store, receives=tuple(receives)
                )
            )
        except PeerError as error:
            # Some reject the association in place of the context.
            raise NotOffered(str(error)) if error.lasting else error from None
        try:
            for sop_class in (model, *receives):
                association.context(sop_class)
        except PeerError as error:
            association.release()
            raise NotOffered(str(error)) from None
        yield association


def _ask(
    association: Association, name: str, model: str, keys: Attributes, **fields: Any
) -> tuple[Status, list[Message]]:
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
