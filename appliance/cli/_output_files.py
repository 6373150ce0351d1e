"""Writes a file that the user has named on the command line."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from appliance.errors import InputError, StandinError
from hal import disk

# These are the disk's doing, and not a mistake on the command line.
_DISK_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


@contextmanager
def output_file(path: Path) -> Iterator[BinaryIO]:
    """Opens the file for writing. Raises StandinError if it cannot be written whole.

    A regular file is replaced only once the new one is complete. A link, a device or a pipe is
    written through, and stays what it is.
    """
    try:
        is_special = path.exists() and not path.is_file()
        target = Path(os.path.realpath(path))
        with path.open("wb") if is_special else disk.durable_write(target) as file:
            yield file
    except BrokenPipeError:
        return
    except OSError as error:
        raise write_error(path, error) from error


def write_error(path: Path, error: OSError) -> StandinError:
    """Returns the error with which a command ends if it cannot write the file."""
    kind = StandinError if error.errno in _DISK_FAILURES else InputError
    return kind(f"Cannot write {path}: {error.strerror}.")
