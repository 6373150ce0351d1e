"""What `ssh operator@box` runs: the screen, or one `standin` command and nothing else.

The operator-shell script in deploy/ has put this process into a sandbox. The checks here explain
what the sandbox would refuse without a reason. They also stop the operator from giving the daemon a
path that the operator may not use.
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

# The commands that the operator may run. A new command is refused until it is listed here.
COMMANDS = (
    *("box", "check", "devices", "ecg", "echo", "exam", "export", "gateway", "history", "media"),
    *("net", "press", "print", "queue", "send", "status", "tui", "wipe", "worklist"),
)
_HELP = ("--help", "-h", "--version")
_NEED_NO_DAEMON = ("devices", "tui", *_HELP)


def operator_arguments(command: str, folders: tuple[Path, ...] = OWN_FOLDERS) -> list[str]:
    """Returns the arguments for `standin` in an SSH command line.

    Raises InputError for a command or a path that the operator may not use. No shell reads the
    line, so `;`, `|` and `$` are plain text.
    """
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
    # Check every word, since any may be a path. A word that is not a path reads as the name of a
    # file in the first folder, and so passes.
    for word in words[1:]:
        for path in (word, word.partition("=")[2]) if word.startswith("--") else (word,):
            check_own(path, folders[0], folders)
    return words


def run_for_operator(command: str) -> None:
    """Checks the operator's SSH command line, and runs it in this process."""
    from appliance.cli.main import main

    arguments = operator_arguments(command)
    if arguments[0] not in _NEED_NO_DAEMON:
        # Fail now if no daemon runs. The command must not work alone, as the daemon owns the spool.
        open_socket(SYSTEM_STATE).close()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if not sys.stdout.isatty():
        threading.Thread(target=_end_with_the_connection, daemon=True).start()
    sys.argv[1:] = arguments
    main()


def _end_with_the_connection() -> None:
    """Waits for the SSH client to disconnect, then interrupts this process.

    Without a terminal, sshd sends no signal when the client goes. It only closes the pipes.
    """
    poll = select.poll()
    poll.register(sys.stdout, 0)
    poll.poll()
    os.kill(os.getpid(), signal.SIGINT)
