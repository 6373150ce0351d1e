"""Messages that say why a TLS handshake failed, and which setting to change."""

import ssl
from dataclasses import dataclass

from appliance.config.tls import TlsSettings
from appliance.dimse.sockets import ALERT, is_tls
from appliance.exam.record import now

# OpenSSL's X509_V_ERR numbers.
_NOT_YET_VALID, _EXPIRED, _SELF_SIGNED, _WRONG_PURPOSE = 9, 10, 18, 26
_UNKNOWN_ISSUER = (2, 19, 20, 21)
_WRONG_NAME = (62, 64)
_WEAK = (66, 67, 68)

_OLD_VERSION = ("UNSUPPORTED_PROTOCOL", "TLSV1_ALERT_PROTOCOL_VERSION", "VERSION_TOO_LOW")
_NO_CIPHER = ("NO_SHARED_CIPHER", "DH_KEY_TOO_SMALL", "TLSV1_ALERT_INSUFFICIENT_SECURITY")
_HANDSHAKE_FAILURE = "SSLV3_ALERT_HANDSHAKE_FAILURE"
# Alerts that, late in the handshake, are about the certificate that we showed or did not show.
_ABOUT_OURS = ("CERTIFICATE", "UNKNOWN_CA", "ACCESS_DENIED", "DECRYPT_ERROR", "HANDSHAKE_FAILURE")
_TLS_1_2 = b"\3\3"


@dataclass(frozen=True)
class TlsFailure:
    """The explanation of a TLS failure. `lasting` means that trying again will not help."""

    # The rest of a sentence that starts with the name of the other side.
    words: str
    lasting: bool = True


@dataclass(frozen=True)
class Handshake:
    """The facts about a handshake that are needed to explain its failure."""

    settings: TlsSettings
    # The name of the setting that turned TLS on for this connection.
    switch: str
    # The handshake's time limit in words, with the name of its setting.
    time_limit: str
    # The host that we called, or "" if we are the server.
    host: str = ""

    def explain(self, error: OSError, opening: bytes) -> TlsFailure:
        """Explains the error. `opening` holds the first bytes that the other side sent."""
        if opening and not is_tls(opening):
            return TlsFailure(f"does not speak TLS on this connection. {self._without_tls()}")
        if isinstance(error, ssl.SSLCertVerificationError):
            return TlsFailure(f"showed a certificate that {self._certificate_problem(error)}")
        if isinstance(error, ssl.SSLError):
            return self._protocol_failure(error.reason or "no reason given", opening)
        if isinstance(error, TimeoutError):
            words = f"did not finish the TLS handshake in {self.time_limit}. It may be hung"
        elif opening:
            words = (
                "closed the connection during the TLS handshake. Check that it trusts "
                "tls.certificate, and look at its log"
            )
        else:
            words = "closed the connection at the start of the TLS handshake. It may lack TLS 1.2"
        if not opening:
            words += f", or speak no TLS on this port. {self._without_tls()}"
        return TlsFailure(words, lasting=False)

    def _without_tls(self) -> str:
        return f"Turn TLS on there and check the port, or set {self.switch} = false"

    def _certificate_problem(self, error: ssl.SSLCertVerificationError) -> str:
        """Says what is wrong with the other side's certificate, and what to do about it."""
        code, trusted = error.verify_code, self.settings.trusted
        store = "tls.trusted" if trusted else "the system's store"
        advice = f"Extend {trusted} with" if trusted else "Set tls.trusted to a PEM file with"
        if code == _SELF_SIGNED:
            return f"is self-signed, and not in {store}. {advice} that certificate"
        if code in _UNKNOWN_ISSUER:
            return f"nothing in {store} vouches for. {advice} the certificate of its CA"
        if code == _EXPIRED:
            return f"has expired, or its CA's has. Have it renewed, or {_clock_advice()}"
        if code == _NOT_YET_VALID:
            return f"is not valid yet. Wait until it is, or {_clock_advice()}"
        if code in _WRONG_NAME:
            return (
                f"is not made out to '{self.host}'. Set {self.switch.removesuffix('tls')}host to "
                "the name in the certificate, or set tls.check_name = false"
            )
        if code == _WRONG_PURPOSE:
            usage = "serverAuth" if self.host else "clientAuth"
            return f"is meant for another use. Have one issued whose key usage has {usage}"
        if code in _WEAK:
            return "is too weak. Have one issued with RSA of 2048 bits or more, and SHA-256"
        return f"cannot be trusted: {error.verify_message}. Check {store}"

    def _protocol_failure(self, reason: str, opening: bytes) -> TlsFailure:
        """Explains any other TLS error, from OpenSSL's name for its reason."""
        refused_hello = opening.startswith(ALERT) and reason == _HANDSHAKE_FAILURE
        # An old server that shares no cipher with us shows its age only in the alert's header.
        if reason in _OLD_VERSION or (refused_hello and opening[1:] < _TLS_1_2):
            return TlsFailure(
                f"speaks only versions of TLS older than 1.2, which {self.switch} does not allow. "
                "Have TLS 1.2 or later turned on there"
            )
        if reason in _NO_CIPHER or refused_hello:
            return TlsFailure(
                f"has no TLS cipher in common with us: {self.switch} allows only those of BCP 195. "
                "Have TLS 1.2 or later turned on there, with ECDHE and AES-GCM"
            )
        if reason == "PEER_DID_NOT_RETURN_A_CERTIFICATE":
            words = "showed no certificate. Have it set to show one that tls.trusted vouches for"
            return TlsFailure(words)
        plain = reason.rpartition("ALERT_")[2].replace("_", " ").lower()
        if "ALERT" in reason and any(part in reason for part in _ABOUT_OURS):
            return TlsFailure(self._our_certificate_refused(plain))
        return TlsFailure(f"failed in TLS ({plain}). Its log should say why", lasting=False)

    def _our_certificate_refused(self, alert: str) -> str:
        ours = self.settings.certificate
        if ours is None:
            return "wants a certificate from us, and we have none. Set tls.certificate and tls.key"
        if "expired" in alert:
            return "refused our certificate as expired. Renew tls.certificate, or check its clock"
        return (
            f"refused our certificate ({alert}). Have its administrator trust {ours} or its CA, "
            "or set tls.certificate to a valid one that it trusts"
        )


def _clock_advice() -> str:
    return f"set this box's clock if it is not {now():%Y-%m-%d %H:%M %Z} now"
