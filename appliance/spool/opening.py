"""Opens the database for its owner, who sets a damaged one aside."""

import tempfile
from contextlib import suppress
from pathlib import Path

from appliance.exam.record import now
from appliance.spool.database import Damaged, Database
from hal import disk

# SQLite finds broken pages, but not a long text whose last page is lost.
_BROKEN_TEXT = """
    SELECT 1 FROM profiles WHERE NOT json_valid(json)
    UNION SELECT 1 FROM images WHERE NOT json_valid(plan)
    UNION SELECT 1 FROM exams WHERE NOT (json_valid(plan) AND json_valid(destinations)
        AND json_valid(coalesce(mpps_create, 0)) AND json_valid(coalesce(mpps_finish, 0)))
"""


def open_sound(path: Path, damaged_folder: Path) -> tuple[Database, Path | None]:
    """With where the damaged one went, if this one is new. Raises OSError."""
    with suppress(Damaged):
        database = Database(path)
        with suppress(Damaged):
            is_whole = database.value("PRAGMA integrity_check(1)") == "ok"
            if is_whole and not database.value(_BROKEN_TEXT):
                return database, None
        database.close()
    disk.make_folder(damaged_folder)
    aside = Path(tempfile.mkdtemp(prefix=f"{now():%Y%m%d-%H%M%S}-", dir=damaged_folder))
    aside.chmod(damaged_folder.stat().st_mode)
    # The log first, so that a new database never meets it.
    for file in (path.with_name(path.name + suffix) for suffix in ("-wal", "-shm", "")):
        with suppress(FileNotFoundError):
            file.rename(aside / file.name)
    for folder in (aside, damaged_folder, path.parent):
        disk.sync_folder(folder)
    return Database(path), aside
