"""Runs a command in this process, which is much quicker than starting Python again."""

import io
import os
from contextlib import redirect_stderr, redirect_stdout

from appliance.cli.main import app
from appliance.control.wire import exit_status_of
from appliance.errors import StandinError
from tests.support.bench import COMMAND, Result


def standin(bench, *arguments):
    out, err = io.StringIO(), io.StringIO()
    arguments = [os.fspath(each) for each in bench.command(*arguments)[len(COMMAND) :]]
    with redirect_stdout(out), redirect_stderr(err):
        try:
            code = app(arguments, standalone_mode=False) or 0
        except StandinError as error:
            code = exit_status_of(error)
            err.write(f"error: {error}\n")
    return Result(code, out.getvalue(), err.getvalue())
