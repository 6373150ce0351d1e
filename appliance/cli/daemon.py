"""`standin run` and `standin tui`: start the daemon, and open its screen."""

import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import typer

from appliance.cli.options import Verbose, places
from appliance.cli.terminal import tell
from appliance.control.words import ARROWS, entry_words
from appliance.errors import InputError
from appliance.exam.record import Entry

_LOG_BACKLOG = 10_000


def run(context: typer.Context, verbose: Verbose = False) -> None:
    """Run the daemon: buttons, lights, delivery and the control socket."""
    from appliance.daemon.daemon import Daemon

    paths = places(context)
    with _log(verbose) as log, Daemon(paths.site_file, paths.state, log) as daemon:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: daemon.ask_to_stop())
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        daemon.wait()


def tui(context: typer.Context) -> None:
    """Open the daemon's screen. If no daemon is running yet, wait for one."""
    if not on_a_terminal():
        raise InputError("The screen needs a terminal. Over SSH, use `ssh -t`.")
    open_screen(places(context).state)


def on_a_terminal() -> bool:
    """Whether both standard input and standard output are a terminal."""
    return sys.stdin.isatty() and sys.stdout.isatty()


def open_screen(state: Path) -> None:
    """Runs the screen for the daemon in the state folder, until the user leaves it."""
    from appliance.tui.terminal import run_screen

    run_screen(state)


@contextmanager
def _log(verbose: bool) -> Iterator[Callable[[int | None, Entry], None]]:
    """Provides an observer that logs to standard error.

    A separate thread does the writing, so that a blocked pipe cannot hold up the daemon.
    """
    lines: queue.Queue[str | None] = queue.Queue(_LOG_BACKLOG)

    def add(exam: int | None, entry: Entry) -> None:
        if verbose or entry.kind not in ARROWS:
            with suppress(queue.Full):
                lines.put_nowait(("" if exam is None else f"[exam {exam}] ") + entry_words(entry))

    def write() -> None:
        while (line := lines.get()) is not None:
            tell(line)

    writer = threading.Thread(target=write, name="log", daemon=True)
    writer.start()
    try:
        yield add
    finally:
        with suppress(queue.Full):
            lines.put_nowait(None)
        writer.join(1)
