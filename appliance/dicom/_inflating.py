"""Reads a deflated data set (PS3.5 A.5) without ever holding all of it."""

import io
import os
import zlib
from typing import Any, BinaryIO

_BLOCK = 1 << 20


class Inflating(io.RawIOBase):
    """A read-only stream of the inflated bytes. Seeking far back starts the inflation again."""

    def __init__(self, file: BinaryIO, start: int) -> None:
        """Inflates what is in `file` from the position `start`."""
        self._file, self._start, self._position = file, start, 0
        self._restart()

    @property
    def is_complete(self) -> bool:
        """Whether the deflated stream's own end has been reached."""
        return self._inflater.eof

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            raise io.UnsupportedOperation("The inflated size is not known in advance.")
        self._position = offset + (self._position if whence == os.SEEK_CUR else 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position < self._held_at:
            self._restart()
        wanted, done = memoryview(buffer).cast("B"), 0
        while done < len(wanted):
            start = self._position - self._held_at
            part = self._held[start : start + len(wanted) - done]
            if not part and not self._advance():
                break
            wanted[done : done + len(part)] = part
            done += len(part)
            self._position += len(part)
        return done

    def _restart(self) -> None:
        self._inflater = zlib.decompressobj(-zlib.MAX_WBITS)
        self._held, self._held_at, self._read_to = b"", 0, self._start

    def _advance(self) -> bool:
        """Inflates one more block, and returns False if there is none."""
        while not self._inflater.eof:
            if not (deflated := self._inflater.unconsumed_tail):
                self._file.seek(self._read_to)
                deflated = self._file.read(1 << 16)
                self._read_to += len(deflated)
            if block := self._inflater.decompress(deflated, _BLOCK):
                # A parser steps back a little now and then, which must not cost a new start.
                kept = self._held[-(1 << 16) :]
                self._held_at += len(self._held) - len(kept)
                self._held = kept + block
                return True
            if not deflated:
                break
        return False
