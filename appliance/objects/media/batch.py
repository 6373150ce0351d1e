"""Writes a batch of files to a medium, with a draft of the DICOMDIR that will list them.

    STANDIN/3F9A1B2C.NEW               the draft
    STANDIN/3F9A1B2C/F0000/I0000001    the files

The draft is created first, and reserves the space that the new DICOMDIR needs. At the end it is
renamed to DICOMDIR, so a draft that is found later marks a batch that was never listed.
"""

import io
import os
import secrets
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO

from appliance.objects.media.dicomdir_records import FileId
from appliance.objects.media.root import MediaError, Root, is_folder
from hal.disk import sync_folder

FOLDER = "STANDIN"
# Folders are kept small, since FAT searches a folder from its start for each new name.
FILES_PER_FOLDER = 1000


class _WatchedFile(io.FileIO):
    """Remembers a failed write, to tell the medium's errors from those of the data's source."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            self.failure = error
            raise


class Batch:
    """The files that one writer adds to a file-set, in a new folder with a random name."""

    def __init__(self, root: Root) -> None:
        self._root = root
        self._name = secrets.token_hex(4).upper()
        while root.locate(FOLDER, self._name).exists():
            self._name = secrets.token_hex(4).upper()
        self._draft = root.locate(FOLDER, f"{self._name}.NEW")
        self._count = self._reserved = 0

    def next_file_id(self) -> FileId:
        """Returns the File ID that the next call of `store` will use."""
        folder = self._count // FILES_PER_FOLDER
        return FOLDER, self._name, f"F{folder:04}", f"I{self._count + 1:07}"

    def reserve(self, size: int) -> None:
        """Grows the draft to at least `size` bytes, so that the new DICOMDIR is sure to fit."""
        if size <= self._reserved:
            return
        self._make_folders((FOLDER,))
        with self._draft.open("r+b" if self._reserved else "wb") as draft:
            os.posix_fallocate(draft.fileno(), self._reserved, size - self._reserved)
        if not self._reserved:
            sync_folder(self._draft.parent)
        self._reserved = size

    def store(self, write: Callable[[BinaryIO], None]) -> Path:
        """Creates the next file, has `write` fill it, syncs it, and returns its path.

        The file gets its final name at once, since on FAT a rename is one more step that pulling
        out the medium can leave half done. After a failure the file is removed if possible.
        """
        *folders, name = self.next_file_id()
        self._count += 1
        with self._root.in_use():
            path = self._make_folders(tuple(folders)) / name
            raw = _WatchedFile(path, "x+")
        try:
            with io.BufferedRandom(raw) as file:
                write(file)
                with self._root.in_use():
                    file.flush()
                    if raw.failure:
                        raise raw.failure
                    os.fsync(file.fileno())
                    file.close()
                    sync_folder(path.parent)
        except BaseException as error:
            with suppress(MediaError), self._root.in_use():
                path.unlink()
                path.parent.rmdir()
            if raw.failure and isinstance(error, Exception):
                raise self._root.explain(raw.failure) from error
            raise
        return path

    def commit(self, dicomdir: bytes) -> None:
        """Writes `dicomdir` into the draft, and renames the draft over the old DICOMDIR."""
        target = self._root.locate("DICOMDIR")
        with ExitStack() as held, self._draft.open("r+b") as draft:
            draft.write(dicomdir)
            draft.truncate()
            os.fsync(draft.fileno())
            # While the old DICOMDIR is open, FAT does not free the clusters of its entry.
            with suppress(FileNotFoundError):
                held.enter_context(target.open("rb"))
            self._draft.replace(target)
            # FAT writes the two halves of a rename separately, and the new entry together with its
            # file. Syncing in this order ensures that two names never share the same clusters.
            sync_folder(self._draft.parent)
            os.fsync(draft.fileno())
            sync_folder(target.parent)

    def _make_folders(self, names: FileId) -> Path:
        for depth in range(len(names)):
            folder = self._root.locate(*names[: depth + 1])
            if not os.path.lexists(folder):
                folder.mkdir()
                sync_folder(folder.parent)
            elif not is_folder(folder):
                message = f"{folder} is in the way of a folder. Rename it, or use another medium."
                raise MediaError(message, lasting=True)
        return folder
