"""`standin box`: asks the daemon about the box's clock, SSH keys, power and support bundle."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from appliance.cli.connection import daemon_of
from appliance.cli.options import Json, places
from appliance.cli.print_and_media import absolute_path
from appliance.cli.terminal import print_json, print_table, say, warn

if TYPE_CHECKING:
    from appliance.control.requests import Request

app = typer.Typer(help="The box itself: its clock, SSH keys, power, and a support bundle.")


@app.callback(invoke_without_command=True)
def _show(context: typer.Context, as_json: Json = False) -> None:
    if context.invoked_subcommand:
        return
    from appliance.control import wire
    from appliance.control.state import BoxInfo
    from appliance.control.words import box_facts

    with daemon_of(places(context)) as daemon:
        box = daemon.call_raw("status", {})["box"]
    if as_json:
        print_json(box)
    else:
        print_table((), box_facts(wire.typed(BoxInfo, box)))


@app.command()
def restart(context: typer.Context) -> None:
    """Restart the box. An open exam and the queue continue afterwards."""
    from appliance.control.box import ShutDown

    _ask(context, ShutDown(restart=True))


@app.command()
def shut_down(context: typer.Context) -> None:
    """Shut the box down."""
    from appliance.control.box import ShutDown

    _ask(context, ShutDown())


@app.command()
def set_time(
    context: typer.Context,
    time: Annotated[
        list[str] | None, typer.Argument(metavar="[DATE TIME]", help="Like 2027-01-31 14:05.")
    ] = None,
    zone: Annotated[str, typer.Option(metavar="NAME", help="Like Europe/Berlin.")] = "",
) -> None:
    """Set the clock, the time zone, or both."""
    from appliance.control.box import SetTime

    _ask(context, SetTime(" ".join(time or ()), zone))


@app.command()
def add_keys(context: typer.Context) -> None:
    """Let the SSH keys on the stick log in as operator."""
    from appliance.control.box import AddKeys, FindKeys

    with daemon_of(places(context)) as daemon:
        on_stick = daemon.call(FindKeys())
        for problem in on_stick.problems:
            warn(problem)
        say(daemon.call(AddKeys(tuple(key.line for key in on_stick.keys))))


@app.command()
def forget_keys(context: typer.Context) -> None:
    """Remove the SSH keys that were added. The keys from the card stay."""
    from appliance.control.box import ForgetKeys

    _ask(context, ForgetKeys())


@app.command()
def support(
    context: typer.Context,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Default: the stick that is plugged in.")
    ] = None,
    with_patients: Annotated[
        bool, typer.Option("--with-patients", help="Include names, IDs and every message.")
    ] = False,
) -> None:
    """Save the state, settings, records and logs as one zip file."""
    from appliance.control.box import SaveSupport

    _ask(context, SaveSupport(with_patients, absolute_path(folder)))


def _ask(context: typer.Context, request: "Request[str]") -> None:
    with daemon_of(places(context)) as daemon:
        say(daemon.call(request))
