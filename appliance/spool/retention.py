"""Deletes the exams that the site's retention settings no longer keep."""

from contextlib import suppress
from datetime import timedelta

from appliance.config.site import RetentionSettings
from appliance.errors import SpoolError
from appliance.exam.record import now
from appliance.spool.exams import Release
from appliance.spool.files import Place
from appliance.spool.spool import Spool

# The tables with rows that belong to an exam, child tables first.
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


def forget_old(spool: Spool, settings: RetentionSettings) -> None:
    """Deletes the exams beyond the settings' number or age that have nothing left to deliver.

    Errors are ignored, because the next call tries again.
    """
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
                spool.exams.stop_keeping(exam, Release.RETENTION)
                spool.file_retention.free_all(exam)
            # Delete the rows in a second transaction, so that a crash leaves no file without an
            # exam.
            if all(image.place is Place.FREED for image in spool.exams.images(exam)):
                with database.transaction():
                    forget_exam(spool, exam)


def _settled(spool: Spool, where: str, parameter: object) -> set[int]:
    rows = spool.database.rows(f"SELECT id FROM exams WHERE {where} AND {_SETTLED}", parameter)
    return {row[0] for row in rows}


def forget_exam(spool: Spool, exam: int) -> None:
    """Deletes an exam's rows and its mirror file. Call this within a transaction."""
    for table in _TABLES:
        spool.database.write(f"DELETE FROM {table} WHERE exam = ?", exam)
    spool.database.write("DELETE FROM exams WHERE id = ?", exam)
    spool.mirror.forget(exam)
