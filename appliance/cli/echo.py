"""`standin echo`."""

from typing import Annotated

import typer

from appliance.cli.line import open_line
from appliance.cli.options import Json, Verbose, places
from appliance.cli.output import Narrator, complain, print_json, progress, say


def echo(
    context: typer.Context,
    peer: Annotated[str | None, typer.Argument(help="Its name in the site file.")] = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Verify one peer, or all."""
    from appliance.control.requests import Echo

    with (
        open_line(places(context), Narrator(verbose=verbose)) as line,
        progress(lambda: "Calling ..."),
    ):
        results = line.call(Echo(peer))
    for result in results:
        if result.problem:
            complain(f"{result.peer}: {result.problem}")
        elif not as_json:
            say(f"{result.peer}: {result.label} answered in {result.ms} ms.")
    if as_json:
        print_json([vars(result) for result in results])
    if not all(result.ok for result in results):
        raise typer.Exit(1)
