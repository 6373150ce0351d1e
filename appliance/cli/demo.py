"""`standin demo`: runs against the built-in hospital, with temporary settings and state."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from appliance.cli.daemon import on_a_terminal, open_screen
from appliance.cli.options import Json, Verbose
from appliance.cli.terminal import RecordDisplay
from appliance.errors import StandinError
from appliance.exam.record import Entry, EntryKind
from appliance.plain import count

_ORDER = "A1004"


def demo(
    no_screen: Annotated[
        bool, typer.Option("--no-screen", help="Run one exam and show its steps as plain text.")
    ] = False,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Try Standin against the built-in hospital. Nothing is kept."""
    from appliance.lab.demo import demo_site

    with demo_site() as (site_file, state):
        if on_a_terminal() and not (no_screen or as_json or verbose):
            from appliance.daemon.daemon import Daemon

            with Daemon(site_file, state):
                open_screen(state)
        elif not _one_exam(site_file, state, as_json, verbose):
            raise typer.Exit(1)


def _one_exam(site_file: Path, state: Path, as_json: bool, verbose: bool) -> bool:
    from appliance.cli.exam_runner import run_exam
    from appliance.control.requests import FindOrders, StartExam
    from appliance.control.script import Script
    from appliance.handlers.connection import InProcessConnection
    from appliance.handlers.host import InProcessHost

    display = RecordDisplay(verbose=verbose, steps_are_results=not as_json)
    with closing(InProcessHost(site_file, state, display.observe)) as host:
        connection = InProcessConnection(host, display)
        peers = ", ".join(peer.label for peer in host.setup().site.peers.values())
        display.record(Entry(EntryKind.STEP, f"The built-in hospital is open: {peers}."))
        orders = connection.call(FindOrders())
        if orders.failures:
            raise StandinError(orders.failures[0])
        words = f"The worklist has {count(len(orders.rows), 'order')} for today. Taking {_ORDER}."
        display.record(Entry(EntryKind.STEP, words))
        return run_exam(connection, Script(StartExam((_ORDER,)), images=2), display, as_json)
