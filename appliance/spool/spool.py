"""Opens a state folder, and joins its database, files and job queue into one object."""

from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

from appliance.dicom.files import DicomFile, inspect_file
from appliance.errors import InputError, SpoolError
from appliance.exam.record import Entry, EntryKind
from appliance.objects.uids import random_digits
from appliance.plain import count
from appliance.spool._reading import open_to_read
from appliance.spool.exams import Exams, SpooledImage
from appliance.spool.file_retention import FileRetention
from appliance.spool.files import ImageFiles
from appliance.spool.jobs import Jobs
from appliance.spool.journal import Journal, Observer
from appliance.spool.ledger import Ledger
from appliance.spool.mirror import Mirror
from appliance.spool.opening import lock_folder, open_or_replace
from appliance.spool.outputs import Outputs
from hal import disk


class Spool(AbstractContextManager["Spool"]):
    """An open state folder.

    With `own`, the folder is locked, and repaired if a crash or damage calls for it. Only that
    owner may change the spool, but other processes may read it meanwhile. A reader of a lost or
    damaged database gets one that is rebuilt in memory.
    """

    def __init__(self, folder: Path, *, own: bool, observer: Observer | None = None) -> None:
        self.folder, self.damaged_folder = folder, folder / "damaged"
        # Holds a site check's objects while the check runs.
        self.check_folder = folder / "check"
        # A message for the operator if the database had to be rebuilt, or else "".
        self.rebuilt = ""
        path, aside = folder / "spool.sqlite", None
        with ExitStack() as opened:
            try:
                disk.make_folder(folder)
                if own:
                    opened.enter_context(lock_folder(folder))
                    self.database, aside = open_or_replace(path, self.damaged_folder)
                else:
                    self.database, self.rebuilt = open_to_read(path)
                opened.callback(self.database.close)
                self.files = ImageFiles(folder)
                self.exams = Exams(self.database)
                self.jobs = Jobs(self.database)
                self.journal = Journal(self.database, observer)
                self.outputs = Outputs(self.database)
                database, exams, files = self.database, self.exams, self.files
                self.file_retention = FileRetention(database, exams, files, self.journal)
                self.ledger = Ledger(database, exams, self.jobs, files, self.journal)
                self.mirror = Mirror(self.database, folder)
                if own:
                    self._restore(aside)
                elif self.rebuilt:
                    self.journal.note(None, EntryKind.WARNING, self.rebuilt)
                strays = self.files.tidy(self.exams.place) if own else []
            except OSError as error:
                raise SpoolError(
                    f"Cannot use {folder} as the state folder: {error.strerror}. "
                    "Name another with --state."
                ) from error
            for stray in strays:
                words = f"Found an image that no exam knows of. It is kept as {stray}."
                self.journal.note(None, EntryKind.WARNING, words)
            self._opened = opened.pop_all()

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._opened.close()

    def verified_file(self, image: SpooledImage) -> DicomFile:
        """Returns an image's file. Raises SpoolError if the file is unreadable or has changed."""
        path = self.files.verified(image.plan.uid, image.size, image.checksum, image.place)
        try:
            return inspect_file(path)
        except InputError as error:
            raise SpoolError(str(error)) from error

    def serial_number(self) -> str:
        """Returns the station's serial number, which is chosen at random on first use.

        It has six digits, whereas a real console's has four or five.
        """
        select = "SELECT value FROM settings WHERE name = 'serial_number'"
        if self.database.value(select) is None:
            insert = "INSERT INTO settings VALUES ('serial_number', ?)"
            self.database.write(insert, random_digits(6))
        return str(self.database.value(select))

    def _restore(self, aside: Path | None) -> None:
        was_empty = not self.database.value("SELECT 1 FROM exams")
        restored = self.mirror.start()
        for exam in restored:
            words = f"Exam restored from {self.mirror.folder}. Its record may have a gap here."
            self.journal.add(exam, Entry(EntryKind.NOTE, words), show=False)
        if aside or (was_empty and len(restored) > 1):
            cause = f"was damaged, and is kept in {aside}" if aside else "was missing or empty"
            self.rebuilt = (
                f"The spool's database {cause}. A new one has {count(len(restored), 'exam')}, "
                "rebuilt from the files without their records. Delivery goes on."
            )
            self.journal.note(None, EntryKind.WARNING, self.rebuilt)
