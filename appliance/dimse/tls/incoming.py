"""Starts TLS as the server, on a connection that a caller made."""

import socket

from appliance.config.tls import TlsSettings
from appliance.dimse.tls.context import server_context
from appliance.dimse.tls.failures import Handshake
from appliance.dimse.tls.pem import UnusableSetting
from appliance.dimse.tls.stream import TlsStream
from appliance.errors import CallerRejected
from appliance.plain import seconds


def admit(settings: TlsSettings, timeout: float, connection: socket.socket) -> TlsStream | None:
    """Performs the handshake and returns the TLS stream, or raises CallerRejected.

    Returns None if the caller hangs up without sending anything, as a port monitor does.
    """
    try:
        context = server_context(settings)
    except UnusableSetting as error:
        raise CallerRejected(str(error)) from error
    stream = TlsStream(connection, context)
    try:
        stream.handshake(timeout)
    except OSError as error:
        if not stream.opening and not isinstance(error, TimeoutError):
            return None
        attempt = Handshake(settings, "listener.tls", f"{seconds(timeout)} (timeouts.listener)")
        raise CallerRejected(f"it {attempt.explain(error, stream.opening).words}.") from error
    return stream
