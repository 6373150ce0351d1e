"""`standin lab`: runs the built-in hospital for other programs to connect to."""

import re
import signal
import socket
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from appliance.cli.terminal import print_table, say, tell
from appliance.errors import InputError
from appliance.plain import listed

if TYPE_CHECKING:
    from appliance.lab.log import LogEvent

_PRINTER_PORT = 10005
Port = Annotated[int, typer.Option(min=0, max=65535, metavar="PORT", help="0 picks a free port.")]


def lab(
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    ris_port: Port = 11112,
    pacs_port: Port = 4242,
    folder: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep images and films here. Default: not kept."),
    ] = None,
    report_to: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AE@HOST:PORT",
            help="Where to send this AE's commitment reports (on a new association) and C-MOVEs.",
        ),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[=VALUE][:TIMES]", help="Misbehave on purpose. May be repeated."),
    ] = None,
    list_faults: Annotated[bool, typer.Option("--list-faults", help="List the faults.")] = False,
    printer_port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="PORT", help=f"Default: {_PRINTER_PORT}, or a free one."
        ),
    ] = None,
) -> None:
    """Run the built-in RIS, PACS and printer until Ctrl-C."""
    from appliance.daemon import systemd
    from appliance.lab.faults import FAULTS, Faults
    from appliance.lab.hospital import Hospital

    if list_faults:
        rows = ((name, about.default, about.description) for name, about in FAULTS.items())
        print_table(("Fault", "Default value", "What happens"), rows)
        return
    faults, addresses = Faults(*fault or ()), dict(map(_address, report_to or ()))
    if printer_port is None:
        printer_port = _PRINTER_PORT if _is_free(host, _PRINTER_PORT) else 0
    with ExitStack() as running, suppress(KeyboardInterrupt):
        folder = folder or Path(running.enter_context(TemporaryDirectory(prefix="standin-")))
        hospital = Hospital(folder, host, ris_port, pacs_port, faults, _show, printer_port)
        hospital.commitment.addresses.update(addresses)
        running.enter_context(hospital)
        for peer in hospital.all_peers().values():
            say(f"{peer.label} offers {listed(peer.services)}.")
        tell(f"Images and films go to {folder}. Ctrl-C stops the hospital.")
        systemd.notify("READY=1")
        while True:
            signal.pause()


def _is_free(host: str, port: int) -> bool:
    with suppress(OSError), socket.create_server((host, port)):
        return True
    return False


def _address(text: str) -> tuple[str, tuple[str, int]]:
    match = re.fullmatch(r"([ -~]{1,16})@\[?([\w.:-]+?)\]?:([0-9]{1,5})", text)
    if not match or not 1 <= int(match[3]) <= 65535:
        raise InputError(
            f"Cannot read --report-to '{text}'. Write it like STANDIN@127.0.0.1:11113."
        )
    return match[1], (match[2], int(match[3]))


def _show(logged: "LogEvent") -> None:
    if logged.message != "A-ASSOCIATE" or logged.status:
        say(f"{datetime.now():%H:%M:%S} {logged.message} {logged.text}")
