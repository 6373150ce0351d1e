"""The deliberate faults that add a message to the storing of image 1."""

from dataclasses import replace

from appliance.dimse.association import Association, associate
from appliance.dimse.link import Link
from appliance.dimse.messages import Context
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
            store_half(association, context, file.uid, data)
    link.note(EntryKind.WARNING, f"On purpose, image 1 was aborted halfway to {link.label}.")


def send_twin(
    association: Association, context: Context, file: DicomFile, spoiling: Spoiling
) -> None:
    """Whatever the peer makes of it is a result, and no reason to try again."""
    link, words = association.link, "On purpose, another picture was sent under the UID of image 1."
    try:
        with open_dataset(file, context.syntax, replace(spoiling, is_twin=True)) as data:
            status = store_data(association, context, file.uid, data)
    except PeerError as error:
        if link.watch.cancelled:
            raise
        link.note(EntryKind.WARNING, f"{words} {error}")
        association.abort()
    else:
        link.note(EntryKind.WARNING, f"{words} {link.label} answered it with {status}.")
