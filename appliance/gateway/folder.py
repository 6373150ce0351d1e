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

from appliance.control.requests import GatewayPatient
from appliance.errors import InputError, StandinError
from appliance.plain import printable
from hal import disk

SENDING, DONE, FAILED = OWN_FOLDERS = ("sending", "done", "failed")
_GIVEN, _REASON = ".patient.json", ".reason.txt"
_IDENTITY = TypeAdapter(GatewayPatient)
# Of the 255 bytes that a name may have, room is left for a number and for _REASON.
_LONGEST_NAME, _LONGEST_SUFFIX = 208, 8


class FolderBusy(StandinError):
    pass


@dataclass(frozen=True)
class Claim:
    folder: Path

    @property
    def token(self) -> str:
        return self.folder.name

    def files(self) -> list[Path]:
        return sorted(path for path in self.folder.iterdir() if not path.name.startswith("."))

    def given(self) -> GatewayPatient:
        """As it was when the files were claimed: a later run may be for another patient."""
        with suppress(FileNotFoundError, ValueError):
            return _IDENTITY.validate_json((self.folder / _GIVEN).read_bytes())
        return GatewayPatient()


class WatchedFolder:
    """Its methods raise OSError."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def locked(self, time_limit: float = 0) -> Iterator[None]:
        """A command keeps the lock while it runs, and the daemon for one look."""
        descriptor = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            deadline = time.monotonic() + time_limit
            while not _lock(descriptor):
                if time.monotonic() >= deadline:
                    raise FolderBusy(f"Another `standin gateway` is at work in {self.path}.")
                time.sleep(0.05)
            yield
        finally:
            os.close(descriptor)

    def claims(self) -> list[Claim]:
        """The oldest first."""
        return [Claim(path) for path in sorted(self.path.glob(f"{SENDING}/*/"))]

    def claim(self, files: Sequence[Path], given: GatewayPatient) -> Claim:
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
        beside, origin = target.with_name(target.name + _REASON), path.relative_to(self.path)
        if reason:
            is_from_below = origin.parts[0] not in (SENDING, path.name)
            lines = (reason, f"It was {origin}.") if is_from_below else (reason,)
            with disk.durable_write(beside) as file:
                file.write("".join(f"{printable(line)}\n" for line in lines).encode())
        try:
            _move(path, target)
        except OSError:
            if reason and not target.exists():
                beside.unlink()
            raise
        return target


def check_apart(folder: Path, site_file: Path, state: Path) -> None:
    """Every file in a watched folder gets moved, so none of the box's own may be there."""
    watched, site_file, state = folder.resolve(), site_file.resolve(), state.resolve()
    for own in (site_file, state):
        if own.is_relative_to(watched):
            raise InputError(f"{folder} cannot be watched, since it holds {own}.")
    if watched.is_relative_to(state):
        raise InputError(f"{folder} cannot be watched, since it is in the state folder.")


def _lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _free_name(folder: Path, path: Path) -> Path:
    """A cardiograph may give every file the same name."""
    stem, suffix = path.stem, path.suffix
    if len(os.fsencode(path.name)) > _LONGEST_NAME:
        suffix = suffix[:_LONGEST_SUFFIX]
        while len(os.fsencode(stem + suffix)) > _LONGEST_NAME:
            stem = stem[:-1]
    names = (f"{stem}{f' ({number})' * (number > 1)}{suffix}" for number in count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))


def _move(source: Path, target: Path) -> None:
    source.rename(target)
    disk.sync_folder(target.parent)
    disk.sync_folder(source.parent)
