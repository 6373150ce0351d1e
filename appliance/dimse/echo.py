"""Verification (PS3.4 annex A)."""

from appliance.dicom.terms import IMPLICIT
from appliance.dimse.link import Link
from appliance.dimse.upper.association import associate
from appliance.dimse.upper.negotiation import offer
from appliance.errors import PeerError

VERIFICATION = "1.2.840.10008.1.1"

# Echo is the operator's tool too, so a device that lacks it uses the syntax that all must take.
_DEFAULT_SYNTAXES = (IMPLICIT,)


def echo(link: Link) -> None:
    own = link.profile.verification
    syntaxes = own.transfer_syntaxes if own else _DEFAULT_SYNTAXES
    with associate(link, offer(link, VERIFICATION, syntaxes)) as association:
        context = association.context(VERIFICATION)
        status, _ = association.request(
            "C-ECHO", context, None, "verification", AffectedSOPClassUID=VERIFICATION
        )
    if not status.is_done:
        raise PeerError(f"{link.label} answered the C-ECHO with {status}.")
