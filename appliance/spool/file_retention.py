"""Decides when an image's file may leave the spool, and where it goes."""

from appliance.exam import machine
from appliance.exam.record import EntryKind
from appliance.spool.database import Database
from appliance.spool.exams import Exams, Release
from appliance.spool.files import ImageFiles, Place
from appliance.spool.jobs import JobKind
from appliance.spool.journal import Journal
from appliance.spool.outputs import Outputs, OutputState


class FileRetention:
    """Deletes the files of delivered images, and sets aside those that were not delivered."""

    def __init__(
        self, database: Database, exams: Exams, files: ImageFiles, journal: Journal
    ) -> None:
        self._database, self._exams, self._files, self._journal = database, exams, files, journal
        self._outputs = Outputs(database)

    def free(self, exam: int, image: str) -> None:
        """Takes an image's file out of the spool, unless anything still needs the file.

        Call this within a transaction. The file is deleted or moved after the commit.
        """
        copies, outputs = self._exams.copies(image).values(), self._outputs.of(exam)
        if any(copy in machine.UNDER_WAY for copy in copies) or any(o.is_pending for o in outputs):
            return
        # An exported file counts as a copy of the image, but a film does not.
        exports = (out for out in outputs if out.target.kind is JobKind.EXPORT)
        exported = any(export.state is OutputState.DONE for export in exports)
        safe = (bool(copies) or exported) and all(copy in machine.SAFE for copy in copies)
        if safe and self._exams.is_kept(exam):
            return
        place = Place.FREED if safe else Place.UNDELIVERED
        self._exams.set_place(image, place)
        self._database.after_commit(lambda: self._files.move(image, place))
        if not safe:
            why = "Not every destination is known to have it" if copies else "No peer stores images"
            kept = self._files.path(image, place)
            self._journal.note(exam, EntryKind.NOTE, f"{why}, so the image is kept as {kept}.")

    def free_all(self, exam: int) -> None:
        """Calls `free` for each of the exam's images that is still in the spool."""
        for image in self._exams.images(exam):
            if image.place is Place.SPOOL:
                self.free(exam, image.plan.uid)

    def keep_only(self, newest: int) -> None:
        """Stops keeping ended exams for printing and export, except the `newest` of them."""
        self._stop_keeping(newest, Release.COUNT)

    def free_kept_images(self) -> None:
        """Stops keeping any ended exam for printing and export, because the disk is nearly full."""
        self._stop_keeping(0, Release.DISK)

    def _stop_keeping(self, except_newest: int, cause: Release) -> None:
        with self._database.transaction():
            for exam in self._exams.kept_and_ended()[except_newest:]:
                self._exams.stop_keeping(exam, cause)
                self.free_all(exam)
