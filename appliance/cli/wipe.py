"""`standin wipe`: shows what would be deleted, asks the user, and deletes it."""

import sys
from typing import Annotated

import typer

from appliance.cli.connection import call_once
from appliance.cli.options import places
from appliance.cli.terminal import say
from appliance.errors import InputError, StandinError


def wipe(
    context: typer.Context,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    undelivered: Annotated[
        bool, typer.Option("--undelivered", help="Also delete what no peer has. It is lost.")
    ] = False,
) -> None:
    """Delete all patient data, before the box leaves a site."""
    from appliance.control.wipe import PlanWipe, Wipe, check_delivered, plan_lines

    plan = call_once(places(context), PlanWipe())
    for words in plan_lines(plan):
        say(words)
    if not undelivered:
        check_delivered(plan)
    if not yes:
        _confirm()
    call_once(places(context), Wipe(undelivered))
    say("Wiped.")


def _confirm() -> None:
    if not sys.stdin.isatty():
        raise InputError("Nothing was deleted: there is no terminal to ask on. Give --yes.")
    if not typer.confirm("This cannot be undone. Go on?"):
        raise StandinError("Nothing was deleted.")
