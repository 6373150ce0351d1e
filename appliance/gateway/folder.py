"""Moves files between the watched folder and its subfolders sending/, done/ and failed/.

A file is always whole, and in exactly one of these places. It is first moved into sending/TOKEN/,
and only then handed to the station under that token. The spool accepts each token once, so after a
crash everything in sending/ can simply be handed over again.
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
_PATIENT_FILE, _REASON_SUFFIX = ".patient.json", ".reason.txt"
_PATIENT_JSON = TypeAdapter(GatewayPatient)
# A name may have 255 bytes. This leaves room for a number and for _REASON_SUFFIX.
_LONGEST_NAME, _LONGEST_SUFFIX = 208, 8


class FolderBusy(StandinError):
    """Another gateway holds the lock on the watched folder."""


@dataclass(frozen=True)
class Claim:
    """A folder sending/TOKEN/, whose files are handed over together as one exam."""

    folder: Path

    @property
    def token(self) -> str:
        return self.folder.name

    def files(self) -> list[Path]:
        return sorted(path for path in self.folder.iterdir() if not path.name.startswith("."))

    def given(self) -> GatewayPatient:
        """Returns the patient that was given when the files were claimed.

        It is stored with the claim, since a later run of the gateway may be for another patient.
        """
        with suppress(FileNotFoundError, ValueError):
            return _PATIENT_JSON.validate_json((self.folder / _PATIENT_FILE).read_bytes())
        return GatewayPatient()


class WatchedFolder:
    """Locks a watched folder and moves its files. Every method may raise OSError."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def locked(self, time_limit: float = 0) -> Iterator[None]:
        """Holds the folder's lock.

        Raises FolderBusy if the lock is not free within `time_limit` seconds. `standin gateway`
        holds the lock for as long as it runs, and the daemon for one scan.
        """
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
        """Returns the claims in sending/, oldest first."""
        return [Claim(path) for path in sorted(self.path.glob(f"{SENDING}/*/"))]

    def claim(self, files: Sequence[Path], given: GatewayPatient) -> Claim:
        """Moves files into a new folder in sending/, and stores the given patient with them."""
        claim = Claim(self.path / SENDING / f"{time.time_ns():020}-{secrets.token_hex(6)}")
        disk.make_folder(claim.folder)
        with disk.durable_write(claim.folder / _PATIENT_FILE) as file:
            file.write(_PATIENT_JSON.dump_json(given))
        for path in files:
            _move(path, _free_name(claim.folder, path))
        return claim

    def remove(self, claim: Claim) -> None:
        """Deletes a claim's folder. Its files must have been put away first."""
        for path in claim.folder.glob(".*"):
            path.unlink()
        claim.folder.rmdir()

    def put_away(self, path: Path, reason: str = "") -> Path:
        """Moves a file to done/ or, if there is a reason, to failed/.

        Returns the file's new path. The reason is written to a text file beside it.
        """
        folder = self.path / (FAILED if reason else DONE)
        disk.make_folder(folder)
        target = _free_name(folder, path)
        reason_file = target.with_name(target.name + _REASON_SUFFIX)
        if reason:
            origin = path.relative_to(self.path)
            is_from_subfolder = origin.parts[0] not in (SENDING, path.name)
            lines = (reason, f"It was {origin}.") if is_from_subfolder else (reason,)
            with disk.durable_write(reason_file) as file:
                file.write("".join(f"{printable(line)}\n" for line in lines).encode())
        try:
            _move(path, target)
        except OSError:
            if reason and not target.exists():
                reason_file.unlink()
            raise
        return target


def check_apart(folder: Path, site_file: Path, state: Path) -> None:
    """Raises InputError if `folder` holds the site file or overlaps the state folder.

    Every file in a watched folder gets moved, so none of Standin's own files may be there.
    """
    watched, site_file, state = folder.resolve(), site_file.resolve(), state.resolve()
    for protected in (site_file, state):
        if protected.is_relative_to(watched):
            raise InputError(f"{folder} cannot be watched, since it holds {protected}.")
    if watched.is_relative_to(state):
        raise InputError(f"{folder} cannot be watched, since it is in the state folder.")


def _lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _free_name(folder: Path, path: Path) -> Path:
    """Returns an unused path in `folder` for the file, with a number added if necessary.

    A cardiograph may give every file the same name.
    """
    stem, suffix = path.stem, path.suffix
    if len(os.fsencode(path.name)) > _LONGEST_NAME:
        suffix = suffix[:_LONGEST_SUFFIX]
        while len(os.fsencode(stem + suffix)) > _LONGEST_NAME:
            stem = stem[:-1]
    names = (f"{stem} ({number}){suffix}" if number > 1 else stem + suffix for number in count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))


def _move(source: Path, target: Path) -> None:
    source.rename(target)
    disk.sync_folder(target.parent)
    disk.sync_folder(source.parent)
