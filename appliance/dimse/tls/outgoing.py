"""Starts TLS as the client, on a connection that we made."""

import socket

from appliance.dimse.link import Link
from appliance.dimse.tls.context import client_context
from appliance.dimse.tls.failures import Handshake
from appliance.dimse.tls.pem import UnusableSetting
from appliance.dimse.tls.stream import TlsStream
from appliance.errors import NoAssociation
from appliance.exam.record import EntryKind
from appliance.plain import seconds


def secure(link: Link, connection: socket.socket) -> TlsStream:
    """Performs the handshake and returns the TLS stream, or raises NoAssociation."""
    try:
        context = client_context(link.tls)
    except UnusableSetting as error:
        words = f"{link.label} cannot be called with TLS: {error}"
        raise NoAssociation(words, lasting=True) from error
    # Certificates list a host name without its final dot, and an IPv6 address without its zone.
    stream = TlsStream(connection, context, link.peer.host.removesuffix(".").partition("%")[0])
    try:
        stream.handshake(link.timeouts.associate)
    except OSError as error:
        raise refusal(link, error, stream.opening) from error
    link.note(EntryKind.NOTE, f"{link.label} speaks {stream.describe()}.")
    return stream


def refusal(link: Link, error: OSError, opening: bytes) -> NoAssociation:
    """Returns the error for a failed handshake. `opening` holds the peer's first bytes."""
    limit = f"{seconds(link.timeouts.associate)} (timeouts.associate)"
    attempt = Handshake(link.tls, f"peers.{link.name}.tls", limit, link.peer.host)
    failure = attempt.explain(error, opening)
    return NoAssociation(f"{link.label} {failure.words}.", lasting=failure.lasting)
