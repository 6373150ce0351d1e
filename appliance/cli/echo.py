"""`standin echo`."""

import time
from typing import Annotated, Any

import typer

from appliance.cli.options import Json, Verbose, places
from appliance.cli.output import Narrator, complain, print_json, say
from appliance.errors import InputError, PeerError


def echo(
    context: typer.Context,
    peer: Annotated[str | None, typer.Argument(help="Its name in the site file.")] = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Verify one peer, or all."""
    from appliance.dimse.echo import echo as verify

    setup, narrator = places(context).setup(), Narrator(verbose=verbose)
    links = [setup.link(name, narrator.record) for name in ([peer] if peer else setup.site.peers)]
    if not links:
        raise InputError(f"{places(context).site_file} has no peers. Add a [peers.NAME] table.")
    results: list[dict[str, Any]] = []
    for link in links:
        started, problem = time.monotonic(), None
        try:
            verify(link)
        except PeerError as error:
            problem = str(error)
        taken = round(1000 * (time.monotonic() - started))
        results.append({"peer": link.name, "ok": not problem, "ms": taken, "problem": problem})
        if problem:
            complain(f"{link.name}: {problem}")
        elif not as_json:
            say(f"{link.name}: {link.label} answered in {taken} ms.")
    if as_json:
        print_json(results)
    if not all(result["ok"] for result in results):
        raise typer.Exit(1)
