"""`standin status` and `standin press`, which only talk to the daemon and so start quickly."""

import math
from typing import Annotated, Any

import typer

from appliance.cli.connection import daemon_of
from appliance.cli.options import Json, places
from appliance.cli.terminal import print_json, print_table, say, warn
from appliance.control.words import link_words, listening_words, queue_words
from appliance.plain import count
from hal.buttons.base import Button


def status(context: typer.Context, as_json: Json = False) -> None:
    """Show the state of the running daemon."""
    with daemon_of(places(context)) as daemon:
        state = daemon.call_raw("status", {})
    if as_json:
        print_json(state)
    else:
        print_table((), _facts(state))


def press(
    context: typer.Context,
    button: Annotated[Button, typer.Argument(case_sensitive=False)],
    hold: Annotated[
        float, typer.Option(min=0, max=3600, metavar="SECONDS", help="Hold the button this long.")
    ] = 0,
) -> None:
    """Press a button of the running daemon."""
    if math.isnan(hold):
        raise typer.BadParameter("--hold must be a number of seconds.")
    with daemon_of(places(context)) as daemon:
        pressed = daemon.call_raw("press-button", {"button": button, "hold": hold})
    if pressed["words"]:
        (warn if pressed["refused"] else say)(pressed["words"])


def _facts(state: dict[str, Any]) -> list[tuple[str, str]]:
    station, network, queue = state["station"], state["network"]["status"], state["queue"]
    listening = listening_words(station["listening"])
    link = link_words(network["link"], network["speed"], network["duplex"])
    lights = state["panel"]["lights"].items()
    facts = [
        ("Device", f"{station['device']} ({station['title']})"),
        ("AE title", f"{station['ae_title']}, {listening}"),
        ("Network", f"{network['address'] or 'no address'}, {link}"),
        ("Lights", ", ".join(f"{light} {value}" for light, value in lights)),
        ("Queue", queue_words(queue["total"], queue["stuck"])),
    ]
    if faults := station.get("deliberate_faults"):
        facts.append(("On purpose", ", ".join(faults)))
    if order := state["worklist"]["chosen"]:
        facts.append(("Chosen", f"{order['accession']}, {order['patient']['name']}"))
    if exam := state["exam"]:
        words = f"{exam['patient']['name']}, {count(exam['images'], 'image')}"
        facts.append((f"Exam {exam['number']}", f"{words}, {exam['status'].lower()}"))
    return facts + [("Fault", fault) for fault in state["faults"]]
