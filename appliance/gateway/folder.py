"""The watched folder's own places. A file is always in exactly one of them, whole.

A file is first moved into sending/TOKEN/, and only then handed over, under that token. The spool
takes a token once, so after a crash all that is in sending/ can simply be handed over again.
"""

import fcntl
import os
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from pydantic import TypeAdapter

from appliance.control.requests import Identity
from appliance.plain import printable
from hal import disk

SENDING, DONE, FAILED = OWN_FOLDERS = ("sending", "done", "failed")
_GIVEN, _REASON = ".patient.json", ".reason.txt"
_IDENTITY = TypeAdapter(Identity)
# Of the 255 bytes that a name may have, room is left for a number and for _REASON.
_LONGEST_STEM = 200


@dataclass(frozen=True)
class Claim:
    folder: Path

    @property
    def token(self) -> str:
        return self.folder.name

    def files(self) -> list[Path]:
        return sorted(path for path in self.folder.iterdir() if not path.name.startswith("."))

    def given(self) -> Identity:
        """As it was when the files were claimed: a later run may be for another patient."""
        with suppress(FileNotFoundError, ValueError):
            return _IDENTITY.validate_json((self.folder / _GIVEN).read_bytes())
        return Identity()


class WatchedFolder:
    """Its methods raise OSError."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def locked(self) -> Iterator[None]:
        """A command and the daemon may watch one folder, and then take turns."""
        descriptor = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)

    def claims(self) -> list[Claim]:
        """The oldest first."""
        return [Claim(path) for path in sorted(self.path.glob(f"{SENDING}/*/"))]

    def claim(self, files: Sequence[Path], given: Identity) -> Claim:
        claim = Claim(self.path / SENDING / f"{time.time_ns():020}-{secrets.token_hex(6)}")
        disk.make_folder(claim.folder)
        with disk.durable_write(claim.folder / _GIVEN) as file:
            file.write(_IDENTITY.dump_json(given))
        for path in files:
            _move(path, _free_name(claim.folder, path))
        return claim

    def remove(self, claim: Claim) -> None:
        """Once its files have been put away."""
        for path in claim.folder.glob(".*"):
            path.unlink()
        claim.folder.rmdir()

    def put_away(self, path: Path, reason: str = "") -> Path:
        """In done/, or with a reason in failed/. Gives where it is."""
        folder = self.path / (FAILED if reason else DONE)
        disk.make_folder(folder)
        target = _free_name(folder, path)
        if reason:
            with disk.durable_write(target.with_name(target.name + _REASON)) as file:
                file.write(f"{printable(reason)}\n".encode())
        _move(path, target)
        return target


def _free_name(folder: Path, path: Path) -> Path:
    """A cardiograph may give every file the same name."""
    stem, suffix = os.fsdecode(os.fsencode(path.stem)[:_LONGEST_STEM]), path.suffix[:8]
    names = (f"{stem}{f' ({number})' * (number > 1)}{suffix}" for number in count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))


def _move(source: Path, target: Path) -> None:
    source.rename(target)
    disk.sync_folder(target.parent)
    disk.sync_folder(source.parent)
