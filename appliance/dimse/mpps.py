"""Modality Performed Procedure Step (PS3.4 annex F.7). Each message has its own association."""

from collections.abc import Callable

from appliance.dicom.attributes import Attributes
from appliance.dimse.link import Link
from appliance.dimse.status import Status
from appliance.dimse.upper.association import as_data, associate
from appliance.dimse.upper.negotiation import offer
from appliance.objects.facts import MPPS_SOP_CLASS
from appliance.profiles.schema import Mpps


def send_mpps(
    link: Link,
    mpps: Mpps,
    name: str,
    uid: str,
    attributes: Attributes,
    charset: str,
    before_sending: Callable[[], None],
) -> Status:
    """Sends one MPPS message, and returns the peer's status. `name` is "N-CREATE" or "N-SET".

    `before_sending` is called just before the message is written. From then on the peer may have
    the message, even if this function raises.
    """
    role = "Affected" if name == "N-CREATE" else "Requested"
    about = f"MPPS {uid} {attributes.get('PerformedProcedureStepStatus', '')}"
    with associate(link, offer(link, MPPS_SOP_CLASS, mpps.transfer_syntaxes)) as association:
        context = association.context(MPPS_SOP_CLASS)
        data = as_data(attributes, charset, context)
        before_sending()
        fields = {f"{role}SOPClassUID": MPPS_SOP_CLASS, f"{role}SOPInstanceUID": uid}
        return association.request(name, context, data, about, **fields)[0]
