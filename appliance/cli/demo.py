"""`standin demo`."""

import socket
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from appliance.cli.connection import InProcessConnection
from appliance.cli.daemon import on_a_terminal, open_screen
from appliance.cli.options import Json, Verbose
from appliance.cli.terminal import RecordDisplay
from appliance.errors import StandinError
from appliance.exam.record import Entry, EntryKind
from appliance.plain import count

if TYPE_CHECKING:
    from appliance.lab.hospital import Hospital

_ORDER, _AE_TITLE = "A1004", "STANDIN"


def demo(
    no_screen: Annotated[
        bool, typer.Option("--no-screen", help="Run one exam and print it, as without a terminal.")
    ] = False,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Try Standin against the built-in hospital. Nothing is kept."""
    from appliance.lab.hospital import Hospital

    # Never the user's state folder: their queued images must not go to a throwaway PACS.
    with (
        TemporaryDirectory(prefix="standin-") as folder,
        Hospital(Path(folder, "pacs")) as hospital,
    ):
        site_file, state = Path(folder, "site.toml"), Path(folder, "state")
        _write_site_file(site_file, hospital)
        if on_a_terminal() and not (no_screen or as_json or verbose):
            _with_screen(site_file, state)
        elif not _one_exam(site_file, state, as_json, verbose):
            raise typer.Exit(1)


def _write_site_file(path: Path, hospital: "Hospital") -> None:
    import tomlkit

    with socket.create_server((hospital.host, 0)) as probe:
        port = probe.getsockname()[1]
    hospital.commitment.addresses[_AE_TITLE] = (hospital.host, port)
    peers = hospital.all_peers().items()
    site = {
        "station": {"device": "cs1", "ae_title": _AE_TITLE, "port": port},
        "peers": {name: peer.model_dump(mode="json", exclude_unset=True) for name, peer in peers},
        **{part: {"backend": "simulated"} for part in ("buttons", "lights", "network", "media")},
    }
    (path.parent / "sticks" / "DEMO").mkdir(parents=True)
    path.write_text(tomlkit.dumps(site))


def _with_screen(site_file: Path, state: Path) -> None:
    from appliance.daemon.daemon import Daemon

    with Daemon(site_file, state):
        open_screen(state)


def _one_exam(site_file: Path, state: Path, as_json: bool, verbose: bool) -> bool:
    from appliance.cli.exam_runner import Script, run_exam
    from appliance.control.requests import FindOrders, StartExam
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
