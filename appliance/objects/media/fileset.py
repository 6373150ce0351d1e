"""Creates a file-set (PS3.10 section 8), or adds to an existing file-set from any writer.

pydicom's FileSet.write is not used because it renames the files that are on the medium, and
overwrites the DICOMDIR in place.
"""

import os
import re
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from appliance.errors import InputError
from appliance.objects.media.batch import Batch
from appliance.objects.media.cleanup import remove_unlisted_batches
from appliance.objects.media.dicomdir import Dicomdir, empty_dicomdir
from appliance.objects.media.dicomdir_reader import Reader
from appliance.objects.media.dicomdir_records import Member, encode_records
from appliance.objects.media.root import MediaError, Root
from appliance.profiles.schema import Identity

__all__ = ["FileSet", "MediaError", "Member"]

_FILESET_ID = re.compile(r"[A-Z0-9_ ]{0,16}")


class FileSet(AbstractContextManager["FileSet"]):
    """A file-set that is locked and open for adding files, as a context manager.

    The DICOMDIR gets the new records when the `with` block ends, even if it ends in an exception.
    """

    def __init__(self, root: Path, identity: Identity, fileset_id: str = "") -> None:
        """Opens the file-set in `root`. `fileset_id` applies only if the file-set is new."""
        if not _FILESET_ID.fullmatch(fileset_id):
            raise InputError(
                f"{fileset_id!r} cannot be a File-set ID. Use up to 16 of A-Z, 0-9, _ and space."
            )
        self._root = Root(root)
        with ExitStack() as on_failure, self._root.in_use():
            on_failure.callback(self._root.close)
            self._root.lock()
            self._original = data = self._root.read_dicomdir()
            old = Reader(empty_dicomdir(identity, fileset_id) if data is None else data)
            self._dicomdir, self._batch = Dicomdir(old, identity), Batch(self._root)
            on_failure.pop_all()
        self.written_by_another = old.writer != identity.implementation_class_uid
        self._instances = old.instances()
        self._added: dict[str, Path] = {}
        self._cleaned_up = False

    def __exit__(self, *_: object) -> None:
        try:
            if self._added:
                self._commit()
        except BaseException:
            self._added.clear()
            raise
        finally:
            # Anything that cannot be removed now is left for the next writer to remove.
            with suppress(MediaError), self._root.in_use():
                remove_unlisted_batches(self._root)
            self._root.close()

    def has(self, uid: str) -> bool:
        """Whether the file-set has both a record and a file for the SOP Instance UID.

        After the `with` block, this tells which instances were really saved.
        """
        return self._path_of(uid) is not None

    def add(self, member: Member, write: Callable[[BinaryIO], None]) -> Path:
        """Adds an object to the file-set, and returns the path of its file.

        `write` must write the whole file. It is not called if the file-set has the object already.
        """
        if not self._root.close.alive:
            raise ValueError("the file-set is closed")
        if path := self._path_of(member.uid):
            return path
        items = self._records_for(member)
        with self._root.in_use():
            size = self._dicomdir.size_with(items)
            if not self._cleaned_up:
                remove_unlisted_batches(self._root)
                self._cleaned_up = True
            self._batch.reserve(size)
        path = self._batch.store(write)
        self._dicomdir.add(items)
        self._added[member.uid] = path
        return path

    def _path_of(self, uid: str) -> Path | None:
        if uid in self._added or uid not in self._instances:
            return self._added.get(uid)
        file_id = self._instances[uid]
        with self._root.in_use():
            path = self._root.locate(*file_id)
            # A File ID that is too long or leads off the medium names no file of this file-set.
            is_there = ".." not in file_id and os.path.lexists(path) and path.is_file()
        return path if is_there else None

    def _records_for(self, member: Member) -> list[bytes]:
        try:
            return encode_records(member, self._batch.next_file_id(), self._dicomdir.syntax)
        except ValueError as error:
            raise MediaError(
                f"{member.uid} cannot be listed in the DICOMDIR of {self._root.path}, since one "
                "of its keys does not fit its VR or character set. Correct the object.",
                lasting=True,
            ) from error

    def _commit(self) -> None:
        with self._root.in_use():
            # The lock is advisory, so a program that ignores it may have written meanwhile.
            if self._root.read_dicomdir() != self._original:
                raise MediaError(
                    f"Another program changed the DICOMDIR of {self._root.path} meanwhile, so "
                    "nothing was added. Try again when that is done."
                )
            self._batch.commit(self._dicomdir.encoded())
