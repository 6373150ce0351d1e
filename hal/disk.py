"""Measures free disk space, and writes files and folders so that they survive a power cut."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PARTIAL_SUFFIX = ".partial"


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def sync_folder(folder: Path) -> None:
    """Flush the folder's entries to the disk, so that a new or renamed file keeps its name."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    """Create the folder and any missing parents, and flush each new entry to the disk."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)


@contextmanager
def durable_write(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing, and put it in place of `path` when the block ends without error.

    At any instant, `path` is either as it was before, or complete and on the disk.
    """
    partial = path.with_name(path.name + PARTIAL_SUFFIX)
    try:
        with partial.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    sync_folder(path.parent)
