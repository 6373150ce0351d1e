"""What `ssh operator@box` runs: the screen, or one `standin` command and nothing else.

deploy/'s operator-shell has put this process into a sandbox. The checks here say in words what
the sandbox would only refuse, and keep the daemon from being sent where the operator may not go.
"""

import os
import select
import shlex
import signal
import sys
import threading
from pathlib import Path

from appliance.box.places import OWN_FOLDERS, check_own
from appliance.config.paths import SYSTEM_STATE
from appliance.control.client import open_socket
from appliance.errors import InputError
from appliance.plain import printable

# A new command is refused until it is listed here.
COMMANDS = (
    *("box", "check", "devices", "ecg", "echo", "exam", "export", "gateway", "history", "media"),
    *("net", "press", "print", "queue", "send", "status", "tui", "wipe", "worklist"),
)
_HELP = ("--help", "-h", "--version")
_NEED_NO_DAEMON = ("devices", "tui", *_HELP)


def operator_arguments(command: str, folders: tuple[Path, ...] = OWN_FOLDERS) -> list[str]:
    """The arguments for `standin`. No shell reads them, so `;`, `|` and `$` are only text."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"Cannot read the command: {str(error).lower()}.") from error
    if words[:1] == ["standin"]:
        words = words[1:] or ["--help"]
    if not words:
        return ["tui"]
    if words[0] not in (*COMMANDS, *_HELP) or (words[0] == "ecg" and "play" in words):
        raise InputError(
            f"The operator cannot run `{printable(' '.join(words[:2])[:60])}`. This login has no "
            f"shell, only these `standin` commands: {', '.join(COMMANDS)}."
        )
    # Every word, since any may be a path. One that is none stays inside as a file's name would.
    for word in words[1:]:
        for path in (word, word.partition("=")[2]) if word.startswith("--") else (word,):
            check_own(path, folders[0], folders)
    return words


def run_for_operator(command: str) -> None:
    from appliance.cli.main import main

    arguments = operator_arguments(command)
    if arguments[0] not in _NEED_NO_DAEMON:
        # It may not work alone: the spool is the daemon's.
        open_socket(SYSTEM_STATE).close()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if not sys.stdout.isatty():
        threading.Thread(target=_end_with_the_connection, daemon=True).start()
    sys.argv[1:] = arguments
    main()


def _end_with_the_connection() -> None:
    """With no terminal, sshd sends no signal when the client goes. It only closes the pipes."""
    poll = select.poll()
    poll.register(sys.stdout, 0)
    poll.poll()
    os.kill(os.getpid(), signal.SIGINT)
