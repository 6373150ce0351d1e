"""`standin net`: shows and changes the network settings."""

import re
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from appliance.cli.connection import call_once
from appliance.cli.options import Json, places
from appliance.cli.terminal import print_json, print_table, tell, warn
from appliance.errors import InputError

if TYPE_CHECKING:
    from appliance.control.requests import Request
    from appliance.control.state import NetworkInfo

app = typer.Typer(help="Show and set IPv4 and link speed.")


@app.callback(invoke_without_command=True)
def _without_command(context: typer.Context, as_json: Json = False) -> None:
    if not context.invoked_subcommand:
        show(context, as_json)


@app.command()
def show(context: typer.Context, as_json: Json = False) -> None:
    """Show the link, the address and the settings."""
    from appliance.control.requests import ShowNetwork

    _ask(context, ShowNetwork(), as_json)


@app.command("set")
def change(
    context: typer.Context,
    dhcp: Annotated[bool, typer.Option("--dhcp", help="Take the address from DHCP.")] = False,
    address: Annotated[
        str | None, typer.Option(metavar="A/N", help="A static address, as 192.0.2.10/24.")
    ] = None,
    gateway: Annotated[str | None, typer.Option(metavar="A", help="Empty for none.")] = None,
    dns: Annotated[
        list[str] | None, typer.Option(metavar="A", help="May be repeated. Empty for none.")
    ] = None,
    speed: Annotated[
        str | None, typer.Option(metavar="S", help="10, 100, 1000, auto, or device.")
    ] = None,
    duplex: Annotated[Literal["full", "half"] | None, typer.Option()] = None,
    as_json: Json = False,
) -> None:
    """Change the given settings. They revert unless `net confirm` follows within 60 s."""
    from appliance.control.requests import SetNetwork

    servers = None if dns is None else tuple(re.findall(r"[^\s,;]+", " ".join(dns)))
    request = SetNetwork("dhcp" if dhcp else None, address, gateway, servers, speed, duplex)
    if request == SetNetwork():
        raise InputError("Name something to change, such as --dhcp or --address 192.0.2.10/24.")
    _ask(context, request, as_json)


@app.command()
def confirm(context: typer.Context, as_json: Json = False) -> None:
    """Keep the change that is on trial."""
    from appliance.control.requests import EndTrial

    _ask(context, EndTrial(keep=True), as_json)


@app.command()
def revert(context: typer.Context, as_json: Json = False) -> None:
    """Undo the change that is on trial, now."""
    from appliance.control.requests import EndTrial

    _ask(context, EndTrial(keep=False), as_json)


def _ask(context: typer.Context, request: "Request[NetworkInfo]", as_json: bool) -> None:
    from appliance.control.words import network_facts

    info = call_once(places(context), request)
    if as_json:
        print_json(asdict(info))
    else:
        print_table((), network_facts(info))
    if info.problem:
        warn(info.problem)
    if info.on_trial is not None:
        tell(f"This reverts in {info.on_trial} s unless you run `standin net confirm`.")
