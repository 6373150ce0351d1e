"""Reads certificates and keys from PEM files, whichever system or editor saved them."""

import re
import shlex
from pathlib import Path

from appliance.config.text_file import MAX_BYTES, encoding_of, tidy
from appliance.errors import InputError

_BLOCK = re.compile(r"-----BEGIN ([A-Z0-9 ]+)-----((?:(?!-----).)*)-----END \1-----", re.DOTALL)
# An ASN.1 sequence. PKCS#12 goes on with its version, PKCS#7 with an object identifier.
_DER = re.compile(rb"\x30(?:[\x00-\x80]|\x81.|\x82..|\x83...)(\x02\x01\x03|[\x02\x06\x30])", re.S)


class UnusableSetting(InputError):
    """A [tls] setting cannot be used. The message is the setting's name followed by `words`."""

    def __init__(self, setting: str, words: str) -> None:
        super().__init__(f"tls.{setting} {words}")
        self.setting, self.words = setting, words


def read_certificates(setting: str, path: Path) -> str:
    """Returns all certificates in the file as PEM. Raises UnusableSetting if there is none."""
    if certificates := _blocks(setting, path, "CERTIFICATE"):
        return "".join(certificates)
    raise unusable(setting, path, "holds no certificate. Look for 'BEGIN CERTIFICATE' in the file")


def read_key(setting: str, path: Path) -> str:
    """Returns the file's first private key as PEM.

    Raises UnusableSetting if there is no key, or if the key needs a pass phrase.
    """
    keys = _blocks(setting, path, "PRIVATE KEY")
    if not keys:
        raise unusable(setting, path, "holds no private key. Set tls.key to the file that does")
    if re.search("BEGIN ENCRYPTED|4,ENCRYPTED", keys[0]):
        command = f"openssl pkey -in {shlex.quote(str(path))} -out plain.key"
        words = "holds a key with a pass phrase, and nobody is there to type it"
        raise unusable(setting, path, f"{words}. Make a copy without one with `{command}`")
    return keys[0]


def unusable(setting: str, path: Path, words: str) -> UnusableSetting:
    """Returns the error "tls.SETTING names PATH, which WORDS." for a problem with a file."""
    return UnusableSetting(setting, f"names {path}, which {words}.")


def _blocks(setting: str, path: Path, kind: str) -> list[str]:
    """Returns the file's PEM blocks of one kind, in clean form.

    The blocks are rewritten because OpenSSL overlooks a block that is indented or follows a BOM.
    """
    raw = _read(setting, path)
    blocks = _BLOCK.findall(tidy(raw.decode(encoding_of(raw), errors="replace")))
    if all(label == "PKCS7" for label, _ in blocks):
        raise unusable(setting, path, _not_pem(setting, path, raw, bundle=bool(blocks)))
    return [
        "\n".join([f"-----BEGIN {label}-----", *body.split(), f"-----END {label}-----\n"])
        for label, body in blocks
        if label.endswith(kind)
    ]


def _read(setting: str, path: Path) -> bytes:
    try:
        if not path.is_file():
            words = "is not a file" if path.exists() else "does not exist"
            raise unusable(setting, path, f"{words}. Paths start at the site file's folder")
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        words = f"cannot be read: {error.strerror}. Let the user that runs Standin read it"
        raise unusable(setting, path, words) from error
    if len(raw) > MAX_BYTES:
        raise unusable(setting, path, "is larger than 1 MiB, too large for a PEM file")
    return raw


def _not_pem(setting: str, path: Path, raw: bytes, *, bundle: bool) -> str:
    """Says which format the file is in, and how to convert it to PEM if that is known."""
    der = _DER.match(raw)
    if bundle:
        form, command = "PKCS#7", "pkcs7 -print_certs"
    elif der is None:
        return "is not PEM: it has no whole block from '-----BEGIN' to '-----END'"
    elif der[1] == b"\x02\x01\x03":
        form, command = "PKCS#12", f"pkcs12 {'-nokeys' if setting == 'trusted' else '-nodes'}"
    elif der[1] == b"\x06":
        form, command = "PKCS#7", "pkcs7 -print_certs -inform der"
    else:
        form, command = "DER", f"{'pkey' if setting == 'key' else 'x509'} -inform der"
    line = f"openssl {command} -in {shlex.quote(str(path))} -out {setting}.pem"
    return f"is {form}, not plain PEM. Convert it with `{line}`"
