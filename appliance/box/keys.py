"""SSH public keys, as OpenSSH and PuTTY write them and as editors then save them."""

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
# How many parts follow the name in each kind's blob (RFC 4253 6.6, and OpenSSH's PROTOCOL.u2f).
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
    kind: str
    blob: bytes
    comment: str = field(default="", compare=False)

    @property
    def line(self) -> str:
        return f"{self.kind} {base64.b64encode(self.blob).decode()} {self.comment}".rstrip()

    @property
    def fingerprint(self) -> str:
        digest = base64.b64encode(hashlib.sha256(self.blob).digest()).decode()
        return f"SHA256:{digest.rstrip('=')}"


def read_keys(files: Iterable[Path]) -> tuple[list[Key], list[str]]:
    """The good keys, each once, and what is wrong with the rest."""
    keys, problems = list[Key](), list[str]()
    for file in files:
        try:
            found, wrong = parse_keys(read_plain_text(file), printable(file.name))
        except InputError as error:
            found, wrong = [], [str(error)]
        keys += found
        problems += wrong
    keys = list(dict.fromkeys(keys))
    if len(keys) > MOST_KEYS:
        problems.append(f"There are {len(keys)} keys, and only the first {MOST_KEYS} are used.")
    return keys[:MOST_KEYS], problems


def read_plain_text(file: Path) -> str:
    text = read_text(file)
    if text.startswith(("{\\rtf", "PK\x03\x04")):
        raise InputError(
            f"{printable(file.name)} was saved with formatting. Save it as plain text; in "
            "TextEdit that is Format, Make Plain Text."
        )
    return text


def parse_keys(text: str, name: str) -> tuple[list[Key], list[str]]:
    """No message repeats the file's text, which may be a secret."""
    if _PRIVATE.search(text):
        return [], [f"{name} holds a private key. Take it away, and give the public one (.pub)."]
    keys, problems = [], []
    for number, line in enumerate(_PUTTY.sub(_as_one_line, text).split("\n"), start=1):
        words = line.split(maxsplit=2)
        if not words or words[0].startswith("#"):
            continue
        if words[0] not in _PARTS:
            problems.append(
                f"{name}, line {number}: a key starts with its kind, such as ssh-ed25519 or "
                "ssh-rsa, and stands whole on one line."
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
    return "".join(f"{key.line}\n" for key in keys).encode()


def _key(kind: str, encoded: str = "", comment: str = "") -> Key | None:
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
    at = 0
    while (end := at + 4 + int.from_bytes(blob[at : at + 4])) <= len(blob) and end > at + 4:
        yield blob[at + 4 : end]
        at = end


def _as_one_line(block: re.Match[str]) -> str:
    """An RFC 4716 block as OpenSSH's line, with blank ones after it to keep the line numbers."""
    lines = [line.strip() for line in block[1].replace("\\\n", "").split("\n")]
    encoded = "".join(line for line in lines if ":" not in line)
    kind = next(_parts(_decoded(encoded)), b"ssh-rsa").decode(errors="replace")
    comments = (line[8:].strip(' "') for line in lines if line.lower().startswith("comment:"))
    return f"{kind} {encoded} {next(comments, '')}" + "\n" * block[0].count("\n")
