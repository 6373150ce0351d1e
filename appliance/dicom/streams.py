"""Joins bytes in memory and part of a file into one stream, so the file need not be copied."""

import io
import os
from typing import Any


class ConcatenatedStream(io.RawIOBase):
    """A seekable, read-only stream of `head` followed by a part of `file`."""

    def __init__(self, head: bytes, file: io.BufferedReader, length: int) -> None:
        """Uses `length` bytes from the file's position. Closing the stream closes the file."""
        self._head, self._file, self._start = head, file, file.tell()
        self._size, self._position = len(head) + length, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        wanted = memoryview(buffer)[: max(0, self._size - self._position)]
        head = self._head[self._position : self._position + len(wanted)]
        wanted[: len(head)] = head
        self._file.seek(self._start + max(0, self._position - len(self._head)))
        read = len(head) + self._file.readinto(wanted[len(head) :])
        self._position += read
        return read

    def close(self) -> None:
        self._file.close()
        super().close()
