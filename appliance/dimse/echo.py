"""Verification (PS3.4 annex A): sends a C-ECHO."""

from appliance.dicom.terms import IMPLICIT
from appliance.dimse.link import Link
from appliance.dimse.upper.association import associate
from appliance.dimse.upper.negotiation import offer
from appliance.errors import PeerError

VERIFICATION = "1.2.840.10008.1.1"

# The operator needs C-ECHO even if the device has no verification service. Such a device proposes
# the transfer syntax that every peer must accept.
_DEFAULT_SYNTAXES = (IMPLICIT,)


def echo(link: Link) -> None:
    """Sends a C-ECHO on a new association. Raises PeerError if it fails."""
    service = link.profile.verification
    syntaxes = service.transfer_syntaxes if service else _DEFAULT_SYNTAXES
    with associate(link, offer(link, VERIFICATION, syntaxes)) as association:
        context = association.context(VERIFICATION)
        status, _ = association.request(
            "C-ECHO", context, None, "verification", AffectedSOPClassUID=VERIFICATION
        )
    if not status.is_done:
        raise PeerError(f"{link.label} answered the C-ECHO with {status}.")
