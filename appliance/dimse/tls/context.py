"""Builds the SSL contexts that set what we offer and demand in a TLS handshake.

Each handshake gets a new context, so renewed certificate files take effect at once.
"""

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
    """Returns the context for calling a peer. Raises UnusableSetting for a bad [tls] setting."""
    context = _context(ssl.PROTOCOL_TLS_CLIENT, settings)
    context.check_hostname = settings.check_name
    if settings.trusted is None:
        context.load_default_certs()
    return context


def server_context(settings: TlsSettings) -> ssl.SSLContext:
    """Returns the context for the listener. Raises UnusableSetting for a bad [tls] setting."""
    needs = {
        "certificate": "the PEM file with this station's certificate",
        "trusted": "a PEM file with the callers' certificates, or that of their CA",
    }
    for setting, what in needs.items():
        if getattr(settings, setting) is None:
            raise UnusableSetting(setting, f"is missing, and listener.tls needs it. Name {what}.")
    context = _context(ssl.PROTOCOL_TLS_SERVER, settings)
    # A session ticket would be useless, since the next handshake has a new context.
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
        _load_identity(context, settings.certificate, settings.key)
    elif settings.key:
        raise UnusableSetting("certificate", "is missing. Name the one that goes with tls.key.")
    if settings.trusted:
        _load_trusted(context, "trusted", settings.trusted)
    return context


def _load_trusted(context: ssl.SSLContext, setting: str, path: Path) -> None:
    try:
        with _in_memory(read_certificates(setting, path)) as file:
            context.load_verify_locations(file)
    except ssl.SSLError as error:
        raise unusable(setting, path, _DAMAGED) from error


def _load_identity(context: ssl.SSLContext, certificate: Path, key: Path | None) -> None:
    """Loads our certificate and its key. Without `key`, the certificate's file must hold both."""
    chain = read_certificates("certificate", certificate)
    key_source = ("key", key) if key else ("certificate", certificate)
    try:
        with _in_memory(chain + read_key(*key_source)) as file:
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
            raise unusable(*key_source, words) from error
        # OpenSSL does not say which file it could not read, so try the certificate alone.
        _load_trusted(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), "certificate", certificate)
        raise unusable(*key_source, _DAMAGED) from error


@contextmanager
def _in_memory(text: str) -> Iterator[str]:
    """Yields the path of a file in memory that holds the text.

    `ssl` reads keys only from files, and a key must not be copied to a disk.
    """
    with os.fdopen(os.memfd_create("pem"), "wb") as file:
        file.write(text.encode())
        file.flush()
        yield f"/proc/self/fd/{file.fileno()}"
