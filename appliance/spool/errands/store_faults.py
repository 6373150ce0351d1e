"""The deliberate faults that add an association of their own to the storing of image 1."""

from typing import BinaryIO

from appliance.dimse.association import associate
from appliance.dimse.link import Link
from appliance.dimse.negotiation import Proposal
from appliance.dimse.store import store_data, store_half
from appliance.errors import PeerError
from appliance.exam.record import EntryKind
from appliance.objects.files import DicomFile
from appliance.objects.spoiling import Spoiling
from appliance.objects.syntaxes import open_dataset


def abort_halfway(link: Link, proposal: Proposal, file: DicomFile, spoiling: Spoiling) -> None:
    with associate(link, proposal) as association:
        context = association.context(file.sop_class)
        with open_dataset(file, context.syntax, spoiling) as data:
            store_half(association, context, file, data)
    link.note(EntryKind.WARNING, f"On purpose, image 1 was aborted halfway to {link.label}.")


def send_twin(link: Link, file: DicomFile, syntax: str, data: BinaryIO) -> None:
    """Whatever the peer makes of it is a result, and no reason to try again."""
    words = "On purpose, another picture was sent under the UID of image 1."
    try:
        with associate(link, {file.sop_class: [(syntax,)]}) as association:
            status = store_data(association, association.context(file.sop_class), file, data)
    except PeerError as error:
        link.note(EntryKind.WARNING, f"{words} {error}")
    else:
        link.note(EntryKind.WARNING, f"{words} {link.label} answered it with {status}.")
