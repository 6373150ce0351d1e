"""Runs the screen on this process's terminal, until the user quits or the terminal is lost."""

import asyncio
import os
import select
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from appliance.tui.app import StandinScreen
from appliance.tui.connection import DaemonConnection
from appliance.tui.look import CONSOLE, MODERN

_EXIT_GRACE = 5.0


def run_screen(state_folder: Path) -> None:
    """Runs the screen for the daemon that uses `state_folder`, in the look that suits $TERM."""
    on_console = os.environ.get("TERM", "").startswith(("linux", "vt"))
    screen = StandinScreen(DaemonConnection(state_folder), CONSOLE if on_console else MODERN)
    asyncio.run(_run(screen, mouse=not on_console))


async def _run(screen: StandinScreen, mouse: bool) -> None:
    loop, ended = asyncio.get_running_loop(), threading.Event()
    for number in (signal.SIGHUP, signal.SIGTERM):
        loop.add_signal_handler(number, screen.exit)

    def leave() -> None:
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(screen.exit)
        # Textual can hang on a write that failed before the hang-up was noticed.
        if not ended.wait(_EXIT_GRACE):
            os._exit(1)

    threading.Thread(target=_on_hang_up, args=(leave,), daemon=True).start()
    try:
        await screen.run_async(mouse=mouse)
    finally:
        ended.set()


def _on_hang_up(leave: Callable[[], None]) -> None:
    """Waits for the terminal to hang up, then redirects stdio to /dev/null and calls `leave`.

    When SSH dies there may be no SIGHUP, and Textual would spin on the dead terminal.
    """
    poll = select.poll()
    # With no events asked for, only a hang-up or an error ends the wait.
    poll.register(sys.__stdin__ or 0, 0)
    poll.poll()
    null_device = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(null_device, descriptor)
    leave()
