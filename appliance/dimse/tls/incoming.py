"""TLS on a connection that a caller made."""

import socket

from appliance.config.tls import TlsSettings
from appliance.dimse.server import TurnedAway
from appliance.dimse.tls.context import server_context
from appliance.dimse.tls.failures import Attempt
from appliance.dimse.tls.pem import UnusableSetting
from appliance.dimse.tls.stream import TlsStream
from appliance.plain import seconds


def admit(settings: TlsSettings, timeout: float, connection: socket.socket) -> TlsStream | None:
    """None for a caller that hangs up without a word, as a port monitor does."""
    try:
        context = server_context(settings)
    except UnusableSetting as error:
        raise TurnedAway(str(error)) from error
    stream = TlsStream(connection, context)
    try:
        stream.shake_hands(timeout)
    except OSError as error:
        if not stream.opening and not isinstance(error, TimeoutError):
            return None
        attempt = Attempt(settings, "listener.tls", f"{seconds(timeout)} (timeouts.listener)")
        raise TurnedAway(f"it {attempt.explain(error, stream.opening).words}.") from error
    return stream
