"""The deliberate faults that send an extra C-STORE when image 1 is stored."""

from dataclasses import replace

from appliance.dicom.files import DicomFile
from appliance.dicom.transfer_syntaxes import open_dataset
from appliance.dimse.link import Link
from appliance.dimse.store import store_data, store_half
from appliance.dimse.upper.association import Association, associate
from appliance.dimse.upper.messages import Context
from appliance.dimse.upper.negotiation import Proposal
from appliance.errors import PeerError
from appliance.exam.record import EntryKind
from appliance.objects.fault_injection import FaultInjection


def abort_halfway(
    link: Link, proposal: Proposal, file: DicomFile, injection: FaultInjection
) -> None:
    """Starts to store the file on an association of its own, and aborts halfway through."""
    with associate(link, proposal) as association:
        context = association.context(file.sop_class)
        with open_dataset(file, context.syntax, injection) as data:
            store_half(association, context, file.uid, data)
    link.note(EntryKind.WARNING, f"On purpose, image 1 was aborted halfway to {link.label}.")


def send_duplicate(
    association: Association, context: Context, file: DicomFile, injection: FaultInjection
) -> None:
    """Sends different pixels under the file's SOP Instance UID, and records the peer's answer.

    A refusal or an error is a result of the test, and is no reason to try again.
    """
    link, words = association.link, "On purpose, another picture was sent under the UID of image 1."
    try:
        with open_dataset(file, context.syntax, replace(injection, is_duplicate=True)) as data:
            status = store_data(association, context, file.uid, data)
    except PeerError as error:
        if link.watch.cancelled:
            raise
        link.note(EntryKind.WARNING, f"{words} {error}")
        association.abort()
    else:
        link.note(EntryKind.WARNING, f"{words} {link.label} answered it with {status}.")
