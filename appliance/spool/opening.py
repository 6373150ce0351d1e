"""Opens a state folder for its one owner: takes the lock, and sets a damaged database aside."""

import fcntl
import os
import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TextIO

from appliance.errors import SpoolError
from appliance.exam.record import now
from appliance.spool.database import DAMAGE_MARK, Damaged, Database
from hal import disk

# SQLite's own check finds broken pages, but not a long text whose last page is lost.
_BROKEN_TEXT = """
    SELECT 1 FROM profiles WHERE NOT json_valid(json)
    UNION SELECT 1 FROM images WHERE NOT json_valid(plan)
    UNION SELECT 1 FROM exams WHERE NOT (json_valid(plan) AND json_valid(destinations)
        AND json_valid(coalesce(mpps_create, 0)) AND json_valid(coalesce(mpps_finish, 0)))
"""


def open_or_replace(path: Path, damaged_folder: Path) -> tuple[Database, Path | None]:
    """Opens the database, or moves a damaged one into `damaged_folder` and opens a new one.

    Returns the database, and the folder that the damaged one went to, or None. Raises OSError.
    """
    if database := open_if_sound(path):
        return database, None
    disk.make_folder(damaged_folder)
    aside = Path(tempfile.mkdtemp(prefix=f"{now():%Y%m%d-%H%M%S}-", dir=damaged_folder))
    aside.chmod(damaged_folder.stat().st_mode)
    # Move the write-ahead log first, so that a new database never finds the old log.
    for suffix in ("-wal", "-shm", "", DAMAGE_MARK):
        file = path.with_name(path.name + suffix)
        with suppress(FileNotFoundError):
            file.rename(aside / file.name)
    for folder in (aside, damaged_folder, path.parent):
        disk.sync_folder(folder)
    return Database(path), aside


def open_if_sound(path: Path) -> Database | None:
    """Opens the database, or returns None if it is damaged."""
    if not path.with_name(path.name + DAMAGE_MARK).exists():
        with suppress(Damaged), ExitStack() as unsound:
            database = unsound.enter_context(closing(Database(path)))
            if _is_sound(database):
                unsound.pop_all()
                return database
    return None


def _is_sound(database: Database) -> bool:
    if database.value("PRAGMA integrity_check(1)") != "ok" or database.value(_BROKEN_TEXT):
        return False
    # Reading these rows raises Damaged if any of their text is not valid UTF-8.
    for needed in ("profiles", "jobs", "exams WHERE phase != 'finished'"):
        database.rows(f"SELECT * FROM {needed}")
    return True


class FolderInUse(SpoolError):
    """Another process holds the state folder's lock."""


def lock_folder(folder: Path) -> TextIO:
    """Locks the folder until the returned file is closed or the process dies.

    Raises FolderInUse if another process has the lock.
    """
    file = (folder / "lock").open("a+")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with file:
            file.seek(0)
            owner = file.read().strip() or "unknown"
        raise FolderInUse(
            f"Another standin (process {owner}) is working in {folder}. "
            "Wait for it, or give this one its own --state."
        ) from None
    file.truncate(0)
    # The process ID is only for the message above, and a full disk must not stop the delivery that
    # would free space.
    with suppress(OSError):
        os.write(file.fileno(), str(os.getpid()).encode())
    return file
