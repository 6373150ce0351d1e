"""Guards standard output and standard error, whichever code or library writes to them.

A failed write must not stop an exam halfway, so the command goes on. But its result is lost, so
it must not end as if all were well.
"""

import errno
import io
import os
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from appliance.cli.terminal import print_error


class _Output(io.FileIO):
    """A descriptor whose first failed write is reported, and whose later writes are discarded."""

    def __init__(self, descriptor: int, report: Callable[[OSError], None]) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._report, self._is_terminal, self._has_failed = report, self.isatty(), False

    def write(self, data: Any) -> int:
        left = memoryview(data)
        try:
            while left and not self._has_failed:
                if (written := super().write(left)) is None:
                    # The parent process has made the pipe non-blocking, and it is full.
                    select.select([], [self], [])
                left = left[written or 0 :]
        except OSError as error:
            self._has_failed = True
            # A reader that has left, such as `head` or a closed terminal, wants no more.
            if not (error.errno == errno.EPIPE or self._is_terminal):
                self._report(error)
        return len(data)


@contextmanager
def guard_streams() -> Iterator[None]:
    """Turns success into exit status 1 if standard output could not be written during the block."""
    failures: list[OSError] = []

    def report(error: OSError) -> None:
        failures.append(error)
        print_error(f"Cannot write to standard output: {error.strerror}. The output is incomplete.")

    if sys.stderr is sys.__stderr__:
        sys.stderr = _guarded(sys.stderr, lambda error: None)
    if sys.stdout is sys.__stdout__:
        sys.stdout = _guarded(sys.stdout, report)
    try:
        yield
    except SystemExit as ending:
        if ending.code:
            raise
    finally:
        sys.stdout.flush()
    sys.exit(1 if failures else 0)


def _guarded(stream: TextIO | None, report: Callable[[OSError], None]) -> TextIO:
    # Python gives None for a stream that was closed at the start. Writing to it must fail.
    descriptor = stream.fileno() if stream else os.open(os.devnull, os.O_RDONLY)
    # With a buffer in between, Ctrl-C just after a write would have the line written again.
    output = _Output(descriptor, report)
    encoding = stream.encoding if stream else "utf-8"
    return io.TextIOWrapper(output, encoding, "backslashreplace", line_buffering=True)
