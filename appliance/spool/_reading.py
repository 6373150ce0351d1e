"""Opens the database for a process that only reads a state folder, and so repairs nothing in it."""

from contextlib import ExitStack, closing, suppress
from pathlib import Path

from appliance.errors import SpoolError
from appliance.plain import count
from appliance.spool.database import Database
from appliance.spool.mirror import Mirror
from appliance.spool.opening import open_if_sound


def open_to_read(path: Path) -> tuple[Database, str]:
    """Returns the database at `path`, and a message for the operator or else "".

    If the database is missing, damaged or behind the files in exams/, the result is a copy in
    memory. That holds what the folder's next owner will rebuild, under the same job numbers.
    """
    state = path.parent
    if not any((state / "exams").glob("*.rows")):
        return Database(path), ""
    is_missing = not (path.exists() and path.stat().st_size)
    stored = None if is_missing else open_if_sound(path)
    with ExitStack() as opened:
        if stored:
            opened.enter_context(closing(stored))
            if not _is_behind(stored, state):
                opened.pop_all()
                return stored, ""
        copy = Database(path, in_memory=True, copy_of=stored)
    known = {row[0] for row in copy.rows("SELECT id FROM exams")}
    unknown = set(Mirror(copy, state).restore()) - known
    if stored and not unknown:
        return copy, ""
    cause = "is missing or empty" if is_missing else "is incomplete" if stored else "is damaged"
    return copy, (
        f"The spool's database {cause}, so {count(len(unknown), 'exam')} had to be read from "
        f"{state / 'exams'}, which keeps no records and no past failures of jobs. The next start "
        "of the daemon, or `standin queue flush`, rebuilds the database."
    )


def _is_behind(database: Database, state: Path) -> bool:
    mirror = Mirror(database, state)
    if not mirror.newer():
        return False
    # An owner writes the files just before it commits. Holding the write lock rules that out.
    with suppress(SpoolError), database.transaction(durable=False):
        return bool(mirror.newer())
    return False
