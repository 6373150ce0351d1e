"""Reads SSH public keys in OpenSSH's and PuTTY's formats, even after an editor saved them."""

import base64
import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from appliance.config.text_file import read_text
from appliance.errors import InputError
from appliance.plain import printable

MOST_KEYS = 100
# For each kind of key, how many parts follow the kind's name in the blob (RFC 4253 6.6, and
# OpenSSH's PROTOCOL.u2f).
_PARTS = {
    "ssh-ed25519": 1,
    "ssh-rsa": 2,
    **dict.fromkeys((f"ecdsa-sha2-nistp{bits}" for bits in (256, 384, 521)), 2),
    "sk-ssh-ed25519@openssh.com": 2,
    "sk-ecdsa-sha2-nistp256@openssh.com": 3,
}
_PUTTY = re.compile(r"(?ms)^-+ BEGIN SSH2 PUBLIC KEY -+ *$(.*?)^-+ END SSH2 PUBLIC KEY -+ *$")
_PRIVATE = re.compile(r"PRIVATE KEY-|PuTTY-User-Key-File")


@dataclass(frozen=True)
class Key:
    """An SSH public key. Two keys that differ only in their comments are equal."""

    kind: str
    blob: bytes
    comment: str = field(default="", compare=False)

    @property
    def line(self) -> str:
        """The key as a line of an authorized_keys file."""
        return f"{self.kind} {base64.b64encode(self.blob).decode()} {self.comment}".rstrip()

    @property
    def fingerprint(self) -> str:
        """The key's SHA-256 fingerprint, as OpenSSH prints it."""
        digest = base64.b64encode(hashlib.sha256(self.blob).digest()).decode()
        return f"SHA256:{digest.rstrip('=')}"


def read_keys(files: Iterable[Path]) -> tuple[list[Key], list[str]]:
    """Returns the valid keys in the files, without duplicates, and the problems with the rest."""
    keys, problems = list[Key](), list[str]()
    for file in files:
        try:
            file_keys, file_problems = parse_keys(read_plain_text(file), printable(file.name))
        except InputError as error:
            file_keys, file_problems = [], [str(error)]
        keys += file_keys
        problems += file_problems
    keys = list(dict.fromkeys(keys))
    if len(keys) > MOST_KEYS:
        problems.append(f"There are {len(keys)} keys, and only the first {MOST_KEYS} are used.")
    return keys[:MOST_KEYS], problems


def read_plain_text(file: Path) -> str:
    """Returns a file's text. Raises InputError if it is unreadable, or is RTF or a Word file."""
    text = read_text(file)
    if text.startswith(("{\\rtf", "PK\x03\x04")):
        raise InputError(
            f"{printable(file.name)} was saved with formatting. Save it as plain text; in "
            "TextEdit that is Format, Make Plain Text."
        )
    return text


def parse_keys(text: str, name: str) -> tuple[list[Key], list[str]]:
    """Returns the valid keys in `text`, and up to three problems, which call the text `name`.

    No problem quotes the text, since it may be a secret.
    """
    if _PRIVATE.search(text):
        return [], [f"{name} holds a private key. Remove it, and give the public key (.pub)."]
    keys, problems = [], []
    for number, line in enumerate(_PUTTY.sub(_as_one_line, text).split("\n"), start=1):
        words = line.split(maxsplit=2)
        if not words or words[0].startswith("#"):
            continue
        if words[0] not in _PARTS:
            problems.append(
                f"{name}, line {number}: a key starts with its kind, such as ssh-ed25519 or "
                "ssh-rsa, and must be all on one line."
            )
        elif key := _key(*words):
            keys.append(key)
        else:
            problems.append(
                f"{name}, line {number}: this key is damaged or cut short. Copy it again, "
                "whole and on one line."
            )
    return keys, problems[:3]


def as_file(keys: Iterable[Key]) -> bytes:
    """Returns the contents of an authorized_keys file that holds the keys."""
    return "".join(f"{key.line}\n" for key in keys).encode()


def _key(kind: str, encoded: str = "", comment: str = "") -> Key | None:
    """Returns the key, or None if the blob is damaged or is not of this kind."""
    blob = _decoded(encoded)
    parts = list(_parts(blob))
    is_whole = sum(4 + len(part) for part in parts) == len(blob)
    if is_whole and len(parts) == 1 + _PARTS[kind] and parts[0] == kind.encode():
        return Key(kind, blob, printable(" ".join(comment.split()))[:80])
    return None


def _decoded(encoded: str) -> bytes:
    try:
        return base64.b64decode(encoded, validate=True)
    except ValueError:
        return b""


def _parts(blob: bytes) -> Iterator[bytes]:
    """Yields the length-prefixed strings of a key's blob, up to the first that is empty or cut."""
    start = 0
    while start + 4 < (end := start + 4 + int.from_bytes(blob[start : start + 4])) <= len(blob):
        yield blob[start + 4 : end]
        start = end


def _as_one_line(block: re.Match[str]) -> str:
    """Returns an RFC 4716 block as an OpenSSH line, plus blank lines to keep the line numbers."""
    lines = [line.strip() for line in block[1].replace("\\\n", "").split("\n")]
    encoded = "".join(line for line in lines if ":" not in line)
    kind = next(_parts(_decoded(encoded)), b"ssh-rsa").decode(errors="replace")
    comments = (line[8:].strip(' "') for line in lines if line.lower().startswith("comment:"))
    return f"{kind} {encoded} {next(comments, '')}" + "\n" * block[0].count("\n")
