"""Messages that say why an association was not established, and what to do about it."""

import errno
import socket
from collections.abc import Iterable

from pynetdicom.presentation import PresentationContext

from appliance.dicom.terms import uid_name
from appliance.dimse.link import Link
from appliance.dimse.upper.transport import NeedsIpv6
from appliance.errors import ConnectionLost, NoAssociation
from appliance.plain import seconds

_TRANSIENT = 2
_TRANSFER_SYNTAXES_REFUSED = 4


def unreachable(link: Link, error: OSError) -> NoAssociation:
    """Returns the error for a peer to which no TCP connection could be made."""
    key = f"peers.{link.name}"
    if isinstance(error, NeedsIpv6):
        why = (
            f"it has only an IPv6 address, and the device '{link.profile.name}' has only IPv4. "
            f"Set {key}.host to an IPv4 address, or to a name that has one"
        )
    elif isinstance(error, socket.gaierror):
        why = f"the name '{link.peer.host}' does not resolve. Check {key}.host and the DNS"
    elif isinstance(error, ConnectionRefusedError):
        why = f"nothing listens on that port. Check that it is running, and check {key}.port"
    elif isinstance(error, TimeoutError):
        why = (
            f"no answer in {seconds(link.timeouts.connect)}. "
            f"Check {key}.host, the cable and any firewall"
        )
    elif error.errno in (errno.ENETUNREACH, errno.EHOSTUNREACH):
        why = f"there is no route to it. Check {key}.host, and this box's address and gateway"
    else:
        why = str(error.strerror or error)
    lasting = isinstance(error, NeedsIpv6)
    return NoAssociation(f"{link.label} cannot be reached: {why}.", lasting=lasting)


def tls_advice(link: Link) -> str:
    """Says which settings to change for a peer that wants TLS and was called without it."""
    switch = f"set peers.{link.name}.tls = true"
    if link.profile.association.tls:
        return switch
    return f"set station.device to 'generic', since '{link.profile.name}' has none, and {switch}"


def rejected(
    link: Link, result: int, source: int, reason: int, proposed: Iterable[str] = ()
) -> NoAssociation:
    """Returns the error for an A-ASSOCIATE-RJ. The numbers are those of PS3.8 table 9-21.

    `proposed` holds the SOP classes of the request.
    """
    ours = f"'{link.calling_ae}'"
    words = {
        (1, 2): "rejected the DICOM application context. Check that it is a DICOM server",
        (1, 3): f"rejected the calling AE title {ours}. Have its administrator add that title, "
        "or change station.ae_title",
        (1, 7): f"rejected the called AE title '{link.peer.ae_title}'. Set "
        f"peers.{link.name}.ae_title to the title that it goes by",
        (2, 2): "rejected the version of the DICOM protocol",
        (3, 1): "rejected the association because it is congested",
        (3, 2): "rejected the association because it has too many open",
    }.get(
        (source, reason),
        "rejected the association and gave no reason. Check both AE titles, and that it knows "
        f"{ours} at this box's address",
    )
    return NoAssociation(f"{link.label} {words}.", lasting=result != _TRANSIENT and source != 3)


def lost(link: Link, how: str, when: str, *, has_answered: bool) -> ConnectionLost:
    """Returns the error for an association that ended while it was in use.

    `how` and `when` complete the sentence. `has_answered` says whether the peer had answered any
    request on this association.
    """
    return ConnectionLost(f"{link.label} {how} {when}. Its log should say why.")


def no_context(
    link: Link, sop_class: str, syntaxes: Iterable[str], refused: Iterable[PresentationContext]
) -> str:
    """Says why no context was accepted: the peer refused the SOP class, or only its syntaxes."""
    results = {context.result for context in refused if context.abstract_syntax == sop_class}
    if results <= {_TRANSFER_SYNTAXES_REFUSED}:
        names = " or ".join(f"'{uid_name(syntax)}'" for syntax in syntaxes)
        return (
            f"{link.label} does not take {uid_name(sop_class)} in {names}. "
            "Have its administrator allow that transfer syntax."
        )
    return (
        f"{link.label} does not take {uid_name(sop_class)} from '{link.calling_ae}'. "
        f"Check peers.{link.name}.services, or have its administrator allow it."
    )
