"""Checks that a destination stores what the device sends."""

from dataclasses import replace

from appliance.checks.base import Findings, answered, check, failure, passed, skipped, warning
from appliance.checks.check_exam import CheckExam
from appliance.checks.context import CheckContext
from appliance.config.site import Service
from appliance.delivery.storage import counts_as_stored
from appliance.dicom.terms import uid_name
from appliance.dimse.link import Link
from appliance.dimse.status import DUPLICATE_INSTANCE
from appliance.errors import ConnectionLost, PeerError
from appliance.plain import listed
from appliance.station.planning import is_alternative

_ASK_WHY = "Ask what the PACS's log says of the image."


@check(
    *("objects", "Takes each object and transfer syntax", "PS3.4 B.5, PS3.5 10", Service.STORE),
    ask=_ASK_WHY,
)
def objects(context: CheckContext) -> Findings:
    """Stores each of the device's objects in each of its transfer syntaxes."""
    link, exam = context.link(), context.exam("Syntaxes")
    for words in context.setup.warnings:
        yield warning(words, "Mend the profile: the result may not hold for the real device.")
    for name, spec in context.profile.objects.items():
        what, syntaxes = uid_name(spec.sop_class), spec.transfer_syntaxes
        refusals = {syntax: _refusal(exam, link, name, syntax) for syntax in syntaxes}
        taken = [syntax for syntax in syntaxes if not refusals[syntax]]
        if taken:
            yield passed(f"{what} is stored in {listed(map(_quoted, taken))}.")
        only = link.peer.transfer_syntax
        for why in dict.fromkeys(filter(None, refusals.values())):
            refused = [syntax for syntax in syntaxes if refusals[syntax] == why]
            words = f"{what} in {listed(map(_quoted, refused))} is refused: {why}"
            if not taken:
                finding = warning if is_alternative(context.profile, name) else failure
                yield finding(words, f"Ask to have {what} allowed for '{link.calling_ae}'.")
            elif only in refused:
                yield failure(words, "Ask for that syntax, or set the device to an accepted one.")
            else:
                yield warning(words, "Have the device set to a syntax that the peer accepts.")


def _refusal(exam: CheckExam, link: Link, object_type: str, syntax: str) -> str:
    """Returns why the peer refuses the object in this syntax, or "" if it stores the object.

    A real image is sent, since a peer may accept a presentation context and then fail on the data.
    """
    restricted = replace(link, peer=link.peer.model_copy(update={"transfer_syntax": syntax}))
    try:
        status = exam.store_one(restricted, exam.make(object_type)[0])
    except ConnectionLost as error:
        return str(error)
    except PeerError as error:
        # End the check: a peer that hangs would hang for every other syntax too.
        if not error.lasting:
            raise
        return f"{link.label} does not accept the presentation context."
    return "" if counts_as_stored(status) else f"{link.label} answers {status}."


def _quoted(syntax: str) -> str:
    # Quoted because some names contain a comma. Some also end in a long note after a colon.
    return f"'{uid_name(syntax).partition(':')[0]}'"


@check("resend", "Takes an image that is sent again", "PS3.4 B.2.3", Service.STORE, ask=_ASK_WHY)
def resend(context: CheckContext) -> Findings:
    """Stores one image twice, as the device does when a reply is lost."""
    link, exam = context.link(), context.exam("Resent")
    instance = exam.make()[0]
    if not counts_as_stored(first := exam.store_one(link, instance)):
        yield skipped(f"{link.label} refused even the first copy, with {first}.")
        return
    status = exam.store_one(link, instance)
    ask = "Ask to have a second copy answered with success. Every lost reply causes a resend."
    if status.code == DUPLICATE_INSTANCE:
        words = "A device may show that as an error, though the image is safe"
        yield warning(f"{link.label} answered the second copy with {status}. {words}.", ask)
    else:
        yield answered(status, link.label, "the second copy", ask)
