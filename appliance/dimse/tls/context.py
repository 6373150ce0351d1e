"""What we offer and demand in a handshake. Made for each one, so renewed files count at once."""

import os
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from appliance.config.tls import TlsSettings
from appliance.dimse.tls.pem import UnusableSetting, read_certificates, read_key, unusable

# BCP 195: forward secrecy, authenticated encryption, keys of 112 bits' strength. All of TLS 1.3
# meets that already.
_CIPHERS = "@SECLEVEL=2:ECDHE+AESGCM:ECDHE+CHACHA20:DHE+AESGCM+aRSA"
_DAMAGED = "is damaged. Copy it to this box again"


def client_context(settings: TlsSettings) -> ssl.SSLContext:
    context = _context(ssl.PROTOCOL_TLS_CLIENT, settings)
    context.check_hostname = settings.check_name
    if settings.trusted is None:
        context.load_default_certs()
    return context


def server_context(settings: TlsSettings) -> ssl.SSLContext:
    needs = {
        "certificate": "the PEM file with this station's certificate",
        "trusted": "a PEM file with the callers' certificates, or that of their CA",
    }
    for setting, what in needs.items():
        if getattr(settings, setting) is None:
            raise UnusableSetting(setting, f"is missing, and listener.tls needs it. Name {what}.")
    context = _context(ssl.PROTOCOL_TLS_SERVER, settings)
    # A ticket would be of no use with the next context.
    context.options |= ssl.OP_NO_TICKET
    context.num_tickets = 0
    return context


def _context(protocol: int, settings: TlsSettings) -> ssl.SSLContext:
    context = ssl.SSLContext(protocol)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(_CIPHERS)
    context.options |= ssl.OP_NO_RENEGOTIATION
    context.verify_mode = ssl.CERT_REQUIRED
    # Whatever is in tls.trusted is trusted, even without the CA above it.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if settings.certificate:
        _identify(context, settings.certificate, settings.key)
    elif settings.key:
        raise UnusableSetting("certificate", "is missing. Name the one that goes with tls.key.")
    if settings.trusted:
        _trust(context, "trusted", settings.trusted)
    return context


def _trust(context: ssl.SSLContext, setting: str, path: Path) -> None:
    try:
        with _in_memory(read_certificates(setting, path)) as file:
            context.load_verify_locations(file)
    except ssl.SSLError as error:
        raise unusable(setting, path, _DAMAGED) from error


def _identify(context: ssl.SSLContext, certificate: Path, key: Path | None) -> None:
    chain = read_certificates("certificate", certificate)
    holder = ("key", key) if key else ("certificate", certificate)
    try:
        with _in_memory(chain + read_key(*holder)) as file:
            # Without a password, OpenSSL might ask the terminal for one.
            context.load_cert_chain(file, password="")
    except ssl.SSLError as error:
        reason = error.reason or ""
        if reason.endswith(("TOO_SMALL", "TOO_WEAK")):
            words = "is too weak. Get one with RSA of 2048 bits or more, signed with SHA-256"
            raise unusable("certificate", certificate, words) from error
        if reason.endswith(("MISMATCH", "NO_CERTIFICATE_ASSIGNED")):
            words = (
                "holds a key that does not match the first certificate in tls.certificate. "
                "Name the key that the certificate was made for"
            )
            raise unusable(*holder, words) from error
        # OpenSSL does not say which of the two it could not read, so try the certificate alone.
        _trust(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), "certificate", certificate)
        raise unusable(*holder, _DAMAGED) from error


@contextmanager
def _in_memory(text: str) -> Iterator[str]:
    """A path, since `ssl` reads keys from files only, and a key must not be copied to a disk."""
    with os.fdopen(os.memfd_create("pem"), "wb") as file:
        file.write(text.encode())
        file.flush()
        yield f"/proc/self/fd/{file.fileno()}"
