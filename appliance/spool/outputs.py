"""The prints and exports that were requested for exams. Each becomes a job when its exam ends."""

import json
import os
import sqlite3
from dataclasses import dataclass
from enum import StrEnum
from typing import Any
from urllib.parse import quote_from_bytes, unquote_to_bytes

from appliance.dicom.attributes import Attributes
from appliance.spool.database import Database
from appliance.spool.jobs import Job, JobKind

# The target of an export to whichever stick or card is plugged in. A folder cannot be mistaken for
# it, because a folder is given as an absolute path.
STICK = "stick"
# Starts the stored form of a path that is not UTF-8, which SQLite could not hold as it is.
_QUOTED = "file://"


class OutputState(StrEnum):
    """How far a print or an export has come. WAITING means that the exam has not ended."""

    WAITING = "waiting"
    QUEUED = "queued"
    DONE = "done"
    DROPPED = "dropped"


@dataclass(frozen=True)
class Target:
    """Where a print or an export goes."""

    kind: JobKind
    # A printer's name in the site file, a folder, or STICK.
    name: str
    # The folder's mount point, so that a stick that was pulled out is not taken for an empty
    # folder.
    mount_point: str = ""


@dataclass(frozen=True)
class Output:
    """One print or export of an exam."""

    id: int
    target: Target
    state: OutputState
    # How many images are on film so far.
    printed: int
    # The Film Consumption Sequence item of each film so far.
    films: list[Attributes]

    @property
    def is_pending(self) -> bool:
        return self.state in (OutputState.WAITING, OutputState.QUEUED)

    def to_json(self) -> dict[str, Any]:
        films = sum(film["NumberOfFilms"] for film in self.films)
        target = self.target
        return {"kind": target.kind, "to": target.name, "state": self.state, "films": films}


def _quoted(name: str) -> str:
    try:
        name.encode()
    except UnicodeEncodeError:
        return _QUOTED + quote_from_bytes(os.fsencode(name))
    return name


def _unquoted(stored: str) -> str:
    is_quoted = stored.startswith(_QUOTED)
    return os.fsdecode(unquote_to_bytes(stored.removeprefix(_QUOTED))) if is_quoted else stored


def _output(row: sqlite3.Row) -> Output:
    target = Target(JobKind(row["kind"]), _unquoted(row["target"]), _unquoted(row["mount_point"]))
    state, films = OutputState(row["state"]), json.loads(row["films"])
    return Output(row["id"], target, state, row["printed"], films)


class Outputs:
    """Queries and updates of the exams' prints and exports."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, exam: int, target: Target) -> None:
        sql = "INSERT INTO outputs (exam, kind, target, mount_point) VALUES (?, ?, ?, ?)"
        paths = _quoted(target.name), _quoted(target.mount_point)
        self._database.write(sql, exam, target.kind, *paths)

    def of(self, exam: int) -> list[Output]:
        """Returns an exam's outputs, oldest first."""
        rows = self._database.rows("SELECT * FROM outputs WHERE exam = ? ORDER BY id", exam)
        return [_output(row) for row in rows]

    def of_job(self, job: Job) -> Output:
        """Returns the output that a print job or an export job carries out."""
        return next(output for output in self.of(job.exam) if str(output.id) == job.destination)

    def set_state(self, output: int, state: OutputState) -> None:
        self._database.write("UPDATE outputs SET state = ? WHERE id = ?", state, output)

    def add_film(self, output: int, images: int, used: Attributes) -> None:
        """Records a film that the printer accepted: its number of images, and what it used."""
        self._database.write(
            "UPDATE outputs SET printed = printed + ?, films = json_insert(films, '$[#]', json(?))"
            " WHERE id = ?",
            *(images, json.dumps(used), output),
        )

    def remove_film(self, output: int, images: int) -> None:
        """Undoes the latest `add_film`, because the printer has failed to print that film."""
        sql = "UPDATE outputs SET printed = printed - ?, films = json_remove(films, '$[#-1]')"
        self._database.write(f"{sql} WHERE id = ?", images, output)

    def films_used(self, exam: int) -> list[Attributes]:
        """Returns the exam's Film Consumption Sequence, with an item for each medium and size."""
        used: dict[object, Attributes] = {}
        for film in (film for output in self.of(exam) for film in output.films):
            kind = film["MediumType"], film["FilmSizeID"]
            before = used[kind]["NumberOfFilms"] if kind in used else 0
            used[kind] = film | {"NumberOfFilms": before + film["NumberOfFilms"]}
        return list(used.values())
