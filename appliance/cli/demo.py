"""`standin demo`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import typer

from appliance.cli.options import Json, Verbose
from appliance.cli.output import Narrator
from appliance.exam.record import Entry, EntryKind
from appliance.plain import count

_ORDER = "A1004"


def demo(as_json: Json = False, verbose: Verbose = False) -> None:
    """Run one whole exam against the built-in hospital. Nothing is kept."""
    from appliance.cli.running import Script, run_exam
    from appliance.lab.hospital import Hospital
    from appliance.station.planning import Choice
    from appliance.station.searching import Search, search_worklist
    from appliance.station.setup import Setup
    from appliance.station.station import Station
    from appliance.station.typed import typed_dates

    narrator = Narrator(verbose=verbose, steps_are_results=not as_json)
    # Never the user's state folder: their queued images must not go to a throwaway PACS.
    with (
        TemporaryDirectory(prefix="standin-") as folder,
        Hospital(Path(folder, "pacs")) as hospital,
    ):
        setup = Setup.for_peers("cs1", hospital.peers())
        ris, pacs = (peer.label for peer in setup.site.peers.values())
        narrator.record(Entry(EntryKind.STEP, f"The built-in hospital is open: {ris}, {pacs}."))
        search: list[Entry] = []
        listing = search_worklist(setup, Search(date=typed_dates("today")), search.append)
        if listing.failures:
            raise listing.failures[0]
        orders = [order for match in listing.matches for order in match.orders]
        for entry in search if verbose else ():
            narrator.record(entry)
        words = f"The worklist has {count(len(orders), 'order')} for today. Taking {_ORDER}."
        narrator.record(Entry(EntryKind.STEP, words))
        choice = Choice([order for order in orders if order.accession == _ORDER])
        with Station(setup, Path(folder, "state"), narrator.observe) as station:
            station.listen()
            if station.listener:
                address = ("127.0.0.1", station.listener.port)
                hospital.commitment.addresses[setup.site.station.ae_title] = address
            if not run_exam(station, Script(choice, images=2, search=search), narrator, as_json):
                raise typer.Exit(1)
