"""Messages that say what a peer sent that could not be understood or used."""

from appliance.dicom.terms import uid_name
from appliance.dimse.link import Link
from appliance.dimse.upper._oddities import Unreadable
from appliance.dimse.upper._pdu_reader import NOT_DICOM
from appliance.errors import ConnectionLost, NoAssociation, PeerError

_ADVICE = "Show its vendor this message."


class UnreadableAnswer(NoAssociation):
    """The answer to our association request is DICOM, but cannot be understood."""


def unreadable_answer(link: Link, problem: Unreadable) -> NoAssociation:
    """Returns the error for an answer to our association request."""
    words, port = f"{link.label} answered with {problem}", f"peers.{link.name}.port"
    if problem.what == NOT_DICOM:
        return NoAssociation(f"{words}. Check {port}.")
    return UnreadableAnswer(f"{words}. If {port} is its DICOM port, show its vendor this message.")


def unreadable_later(link: Link, problem: Unreadable, when: str) -> ConnectionLost:
    """Returns the error for an association that we aborted. `when` completes the sentence."""
    what = f"{problem.what} {when}".rstrip()
    return ConnectionLost(f"{link.label} sent {what}: {problem.why}. {_ADVICE}")


def unusable_context(link: Link, sop_class: str, why: str) -> PeerError:
    """Returns the error for a SOP class whose context was neither accepted nor refused properly."""
    words = f"does not take {uid_name(sop_class)} in a way that can be used"
    return PeerError(f"{link.label} {words}: in its A-ASSOCIATE-AC, {why}. {_ADVICE}", lasting=True)
