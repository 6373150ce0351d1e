"""Keeps a second copy of each exam's rows in a plain file, to rebuild the database from.

A file starts with a line that holds the whole exam. Just before a transaction commits, it adds one
line with the rows that it changed, and the database notes the file's new length. So at start-up, a
file that is longer than noted is newer than the database, and its exam is restored from it. A file
of any other unexpected length is rewritten.
"""

import json
import os
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from appliance.errors import SpoolError
from appliance.spool.database import Database
from hal import disk

# The key columns of each mirrored table, parent tables first. Records and commitment transactions
# are left out, because delivery can go on without them.
_KEYS = {
    "exams": ("id",),
    "steps": ("peer",),
    "images": ("uid",),
    "copies": ("image", "destination"),
    "outputs": ("id",),
    "inputs": ("token",),
    "jobs": ("id",),
}
# The only columns of a job that are mirrored, since a restored job starts afresh.
_JOB = ("id", "exam", "kind", "service", "peer", "destination", "image", "maybe_arrived")
_SUFFIX, _OUT_OF_STEP = ".rows", -1

# A table's name, a row's key with the columns that changed, and whether the row still exists.
_Change = tuple[str, dict[str, Any], bool]
# The rows of each table, by their keys.
_Tables = defaultdict[str, dict[object, dict[str, Any]]]


class Mirror:
    """The files in the state folder's exams/, one for each exam."""

    def __init__(self, database: Database, state: Path) -> None:
        self._database, self.folder = database, state / "exams"
        # By exam, the file's length before the open transaction added to it, or 0 if the file was
        # rewritten.
        self._before: dict[int, int] = {}

    def start(self) -> list[int]:
        """Brings the files and the database into step, and keeps them in step from now on.

        Returns the numbers of the exams that were restored from their files.
        """
        database, noted, lengths = self._database, self._noted(), self._lengths()
        restored = self.restore()
        self._listen()
        # A full disk must not stop the delivery that would free space on it.
        with suppress(SpoolError):
            for [exam] in database.rows("SELECT id FROM exams"):
                if exam in restored or lengths.get(exam, 0) != noted.get(exam):
                    with database.transaction():
                        self._note(exam, self._rewrite(exam))
        return restored

    def newer(self) -> dict[int, int]:
        """Returns the exams whose files are longer than noted, in order, with the noted lengths."""
        noted = self._noted()
        return {
            exam: noted.get(exam, 0)
            for exam, length in sorted(self._lengths().items())
            if length > noted.get(exam, 0) != _OUT_OF_STEP
        }

    def restore(self) -> list[int]:
        """Restores the exams whose files are newer than the database, and returns their numbers."""
        return [exam for exam, noted in self.newer().items() if self._restore(exam, noted)]

    def forget(self, exam: int) -> None:
        """Deletes an exam's file. Call this within the transaction that deletes the exam."""
        self._database.write("DELETE FROM changes WHERE exam = ?", exam)
        self._path(exam).unlink(missing_ok=True)

    def _noted(self) -> dict[int, int]:
        return dict(map(tuple, self._database.rows("SELECT exam, length FROM mirrored")))

    def _lengths(self) -> dict[int, int]:
        lengths = {}
        for path in self.folder.glob(f"*{_SUFFIX}"):
            # While a reader looks, the owner may delete an exam.
            with suppress(FileNotFoundError):
                if path.stem.isdecimal():
                    lengths[int(path.stem)] = path.stat().st_size
        return lengths

    def _listen(self) -> None:
        """Installs triggers that collect each changed row, to be written at the commit."""
        database = self._database
        database.rows("CREATE TEMP TABLE changes (exam, name, before, after)")
        for table in _KEYS:
            exam = "id" if table == "exams" else "exam"
            old, new = (_as_json(row, self._columns(table)) for row in ("OLD", "NEW"))
            for event, values in {
                "INSERT": f"NEW.{exam}, '{table}', '{{}}', {new}",
                "UPDATE": f"NEW.{exam}, '{table}', {old}, {new}",
                "DELETE": f"OLD.{exam}, '{table}', {old}, '{{}}'",
            }.items():
                database.rows(
                    f"CREATE TEMP TRIGGER mirror_{table}_{event} AFTER {event} ON {table}"
                    f" BEGIN INSERT INTO changes VALUES ({values}); END"
                )
        database.around_commit = self._written

    def _columns(self, table: str) -> tuple[str, ...]:
        listed = self._database.rows(f"PRAGMA table_info({table})")
        return _JOB if table == "jobs" else tuple(column["name"] for column in listed)

    def _take_changes(self) -> dict[int, list[_Change]]:
        changes: defaultdict[int, list[_Change]] = defaultdict(list)
        rows = self._database.rows("SELECT * FROM changes ORDER BY rowid")
        for exam, table, before, after in rows:
            if before != after:
                old, new = json.loads(before), json.loads(after)
                key = {column: (new or old)[column] for column in _KEYS[table]}
                changes[exam].append((table, key | dict(new.items() - old.items()), bool(new)))
        if rows:
            self._database.write("DELETE FROM changes")
        return changes

    @contextmanager
    def _written(self) -> Iterator[None]:
        """Writes a transaction's changes to the files before it commits."""
        try:
            for exam, changes in self._take_changes().items():
                noted = self._database.value("SELECT length FROM mirrored WHERE exam = ?", exam)
                self._before[exam] = 0
                self._note(exam, self._append(exam, noted, changes) or self._rewrite(exam))
            yield
        except Exception:
            # Undo the writes, or the next start would carry out what was reported as failed.
            for exam, length in self._before.items():
                with suppress(OSError):
                    os.truncate(self._path(exam), length)
            raise
        finally:
            self._before.clear()

    def _note(self, exam: int, length: int) -> None:
        self._database.write("INSERT OR REPLACE INTO mirrored VALUES (?, ?)", exam, length)

    def _append(self, exam: int, noted: int | None, changes: list[_Change]) -> int | None:
        """Adds a line to the exam's file, and returns the new length.

        Returns None if the file's length is not as noted, or the file cannot be written.
        """
        with suppress(OSError), self._path(exam).open("r+b") as file:
            if file.seek(0, os.SEEK_END) == noted:
                self._before[exam] = file.tell()
                file.write(_line(changes))
                file.flush()
                os.fdatasync(file.fileno())
                return file.tell()
        return None

    def _rewrite(self, exam: int) -> int:
        """Writes the exam's file anew, and returns its length, or _OUT_OF_STEP on failure."""
        database = self._database
        device = "SELECT json FROM profiles JOIN exams ON profile = profiles.id WHERE exams.id = ?"
        rows: list[_Change] = [("profiles", {"json": database.value(device, exam)}, True)]
        rows += [("settings", dict(row), True) for row in database.rows("SELECT * FROM settings")]
        for table in _KEYS:
            of_exam = f"FROM {table} WHERE {'id' if table == 'exams' else 'exam'} = ?"
            selected = database.rows(f"SELECT {', '.join(self._columns(table))} {of_exam}", exam)
            rows += [(table, dict(row), True) for row in selected]
        try:
            disk.make_folder(self.folder)
            with disk.durable_write(self._path(exam)) as file:
                length = file.write(_line(rows))
        except OSError:
            return _OUT_OF_STEP
        return length

    def _restore(self, exam: int, noted: int) -> bool:
        """Restores an exam if its file has whole lines beyond `noted`. Returns whether it did."""
        tables, length = _read(self._path(exam))
        if length <= noted:
            return False
        try:
            self._replace(exam, tables)
        except SpoolError:
            # This happens on a full disk. Losing the one step that a crash cut off is acceptable,
            # but losing a whole exam is not.
            if tables["images"] and not noted:
                raise
            return False
        return True

    def _replace(self, exam: int, tables: _Tables) -> None:
        database = self._database
        [device] = tables["profiles"].values()
        with database.transaction():
            database.rows("PRAGMA defer_foreign_keys = ON")
            database.write("INSERT OR IGNORE INTO profiles (json) VALUES (?)", device["json"])
            for row in tables["settings"].values():
                database.write("INSERT OR IGNORE INTO settings VALUES (?, ?)", *row.values())
            database.write("DELETE FROM jobs WHERE exam = ?", exam)
            for row in tables["exams"].values():
                sql = "SELECT id FROM profiles WHERE json = ?"
                row["profile"] = database.value(sql, device["json"])
            for job in tables["jobs"].values():
                job["id"] = None
            for table in _KEYS:
                for row in tables[table].values():
                    target = f"{table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
                    database.write(f"INSERT OR REPLACE INTO {target}", *row.values())

    def _path(self, exam: int) -> Path:
        return self.folder / f"{exam}{_SUFFIX}"


def _as_json(row: str, columns: tuple[str, ...]) -> str:
    """Returns an SQL expression for the row's columns as a JSON object.

    Appending '' to a text keeps it a string: SQLite would embed a value that one of its JSON
    functions has just made as JSON.
    """
    value = "iif(typeof({0}) = 'text', {0} || '', {0})"
    fields = (f"'{column}', {value.format(f'{row}.{column}')}" for column in columns)
    return f"json_object({', '.join(fields)})"


def _line(changes: list[_Change]) -> bytes:
    text = json.dumps(changes, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _read(path: Path) -> tuple[_Tables, int]:
    """Returns each table's rows as of the last intact line, and the offset where that line ends."""
    tables: _Tables = defaultdict(dict)
    length = 0
    with suppress(OSError), path.open("rb") as file:
        for line in file:
            if line != b"%08x %s\n" % (zlib.crc32(line[9:-1]), line[9:-1]):
                break
            length += len(line)
            for table, row, is_there in json.loads(line[9:]):
                key = tuple(row[column] for column in _KEYS.get(table, row))
                tables[table].setdefault(key, {}).update(row)
                if not is_there:
                    del tables[table][key]
    return tables, length
