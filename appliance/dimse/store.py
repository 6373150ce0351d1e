"""Storage (PS3.4 annex B)."""

from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

from appliance.dicom.files import DicomFile
from appliance.dicom.terms import uid_name
from appliance.dicom.transfer_syntaxes import open_dataset
from appliance.dimse.link import Link
from appliance.dimse.status import Status
from appliance.dimse.upper.association import Association
from appliance.dimse.upper.messages import MEDIUM_PRIORITY, Context
from appliance.dimse.upper.negotiation import MAX_CONTEXTS, Proposal, offer
from appliance.exam.plan import Image
from appliance.exam.record import EntryKind


def storage_proposal(link: Link, images: Iterable[Image]) -> Proposal:
    """What the device proposes for these images, or for as many classes as fit."""
    proposal: dict[str, Sequence[tuple[str, ...]]] = {}
    only = link.peer.transfer_syntax
    for sop_class, name in {image.sop_class: image.object_type for image in images}.items():
        syntaxes = link.profile.syntaxes_of(name)
        if only and only not in syntaxes:
            words = f"This device never sends {uid_name(sop_class)} in {uid_name(only)}"
            link.note(EntryKind.WARNING, f"{words}, so it proposes all that it has.")
        more = offer(link, sop_class, [only] if only in syntaxes else syntaxes)
        # The rest get an association of their own.
        if sum(map(len, (*proposal.values(), more[sop_class]))) > MAX_CONTEXTS:
            break
        proposal |= more
    return proposal


def store(association: Association, context: Context, file: DicomFile) -> Status:
    """In the file's own transfer syntax, its data set goes out byte for byte."""
    with open_dataset(file, context.syntax) as data:
        return store_data(association, context, file.uid, data)


def store_data(association: Association, context: Context, uid: str, data: BinaryIO) -> Status:
    """`data` is a data set of the context's class, in its transfer syntax."""
    return association.request("C-STORE", context, data, **_about(uid, context))[0]


def store_half(association: Association, context: Context, uid: str, data: BinaryIO) -> None:
    association.abort_halfway("C-STORE", context, data, **_about(uid, context))


def _about(uid: str, context: Context) -> dict[str, Any]:
    return {
        "about": f"{uid_name(context.sop_class)} {uid} in {uid_name(context.syntax)}",
        "AffectedSOPClassUID": context.sop_class,
        "AffectedSOPInstanceUID": uid,
        "Priority": MEDIUM_PRIORITY,
    }
