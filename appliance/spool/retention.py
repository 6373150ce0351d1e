"""Forgets exams: those that the site keeps no longer, or all."""

import shutil
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from appliance.config.site import RetentionSettings
from appliance.errors import SpoolError
from appliance.exam.record import now
from appliance.spool.files import Place
from appliance.spool.spool import Spool

# Children first.
_TABLES = (
    *("jobs", "copies", "images", "steps", "outputs", "inputs", "transactions", "record"),
    "mirrored",
)
_STARTED = "json_extract(plan, '$.started')"
_SETTLED = """
    phase = 'finished'
    AND NOT EXISTS (SELECT 1 FROM jobs WHERE exam = exams.id)
    AND NOT EXISTS (SELECT 1 FROM inputs WHERE exam = exams.id AND NOT put_away)
    AND NOT EXISTS (SELECT 1 FROM images WHERE exam = exams.id AND place = 'undelivered')
"""


class Holdings(NamedTuple):
    exams: int
    is_one_open: bool
    jobs: int
    undelivered: int


def holdings(spool: Spool) -> Holdings:
    with spool.database.changed:
        return Holdings(
            spool.database.value("SELECT count(*) FROM exams"),
            spool.exams.open() is not None,
            spool.jobs.count(),
            len(list(spool.files.folder(Place.UNDELIVERED).glob("*.dcm"))),
        )


def forget_old(spool: Spool, settings: RetentionSettings) -> None:
    """Only exams that have nothing left to deliver. What fails is tried again next time."""
    database, old = spool.database, set[int]()
    with suppress(SpoolError, OSError), database.changed:
        if settings.exams:
            last = "SELECT id FROM exams ORDER BY id DESC LIMIT 1 OFFSET ?"
            old |= _settled(spool, f"id <= ({last})", settings.exams)
        if settings.days:
            before = (now() - timedelta(days=settings.days)).isoformat()
            old |= _settled(spool, f"julianday({_STARTED}) < julianday(?)", before)
        for exam in old:
            with database.transaction():
                spool.exams.set_kept(exam, False)
                spool.custody.free_all(exam)
            # Apart, so that a crash leaves no file that no exam knows.
            if all(image.place is Place.FREED for image in spool.exams.images(exam)):
                with database.transaction():
                    _forget(spool, exam)


def forget_all(spool: Spool) -> None:
    """Nothing may be at work in the spool. Exam numbers go on, and the serial number stays."""
    database = spool.database
    try:
        # Images first: on a full disk, the database needs their room.
        for place in (Place.SPOOL, Place.UNDELIVERED):
            _remove(spool.files.folder(place))
        _remove(spool.damaged_folder)
        _remove(spool.check_folder)
        with database.transaction():
            database.write(
                "INSERT OR IGNORE INTO wiped_inputs SELECT token FROM inputs WHERE NOT put_away"
            )
            for row in database.rows("SELECT id FROM exams"):
                _forget(spool, row[0])
            _remove(spool.mirror.folder)
    except OSError as error:
        raise SpoolError(f"Cannot delete {error.filename}: {error.strerror}.") from error
    database.scrub()


def _settled(spool: Spool, where: str, parameter: object) -> set[int]:
    rows = spool.database.rows(f"SELECT id FROM exams WHERE {where} AND {_SETTLED}", parameter)
    return {row[0] for row in rows}


def _forget(spool: Spool, exam: int) -> None:
    for table in _TABLES:
        spool.database.write(f"DELETE FROM {table} WHERE exam = ?", exam)
    spool.database.write("DELETE FROM exams WHERE id = ?", exam)
    spool.mirror.forget(exam)


def _remove(folder: Path) -> None:
    if folder.exists():
        shutil.rmtree(folder)
