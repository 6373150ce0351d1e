"""The part of a wipe that empties the state folder."""

import shutil
from pathlib import Path
from typing import NamedTuple

from appliance.errors import SpoolError
from appliance.spool.files import Place
from appliance.spool.retention import forget_exam
from appliance.spool.spool import Spool


class SpoolContents(NamedTuple):
    """How many exams, jobs and undelivered images the spool holds, and whether an exam is open."""

    exams: int
    is_one_open: bool
    jobs: int
    undelivered: int


def spool_contents(spool: Spool) -> SpoolContents:
    with spool.database.changed:
        return SpoolContents(
            spool.database.value("SELECT count(*) FROM exams"),
            spool.exams.open() is not None,
            spool.jobs.count(),
            len(list(spool.files.folder(Place.UNDELIVERED).glob("*.dcm"))),
        )


def forget_all(spool: Spool) -> None:
    """Deletes every exam from the spool, with its images, jobs and record.

    Nothing else may be using the spool. Exam numbers do not start again, and the serial number is
    kept.
    """
    database = spool.database
    try:
        # Delete the images first: on a full disk, the database needs the space that they free.
        for place in (Place.SPOOL, Place.UNDELIVERED):
            _remove(spool.files.folder(place))
        _remove(spool.damaged_folder)
        _remove(spool.check_folder)
        with database.transaction():
            unfinished = "SELECT token FROM inputs WHERE NOT put_away"
            database.write(f"INSERT OR IGNORE INTO wiped_inputs {unfinished}")
            for row in database.rows("SELECT id FROM exams"):
                forget_exam(spool, row[0])
            _remove(spool.mirror.folder)
    except OSError as error:
        raise SpoolError(f"Cannot delete {error.filename}: {error.strerror}.") from error
    database.scrub()


def _remove(folder: Path) -> None:
    if folder.exists():
        shutil.rmtree(folder)
