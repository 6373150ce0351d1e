"""Handles the requests that only ask a peer something: C-ECHO and the worklist query."""

import time

from appliance.control import requests
from appliance.control.caller import Caller
from appliance.dicom.datasets import to_json_model
from appliance.dimse.echo import echo
from appliance.errors import InputError, PeerError
from appliance.handlers.host import Host
from appliance.orders.search import match_warnings, search_worklist, typed_search
from appliance.station.rows import order_row


def echo_peers(request: requests.Echo, host: Host, caller: Caller) -> tuple[requests.Echoed, ...]:
    """Sends C-ECHO to the named peer or to every peer, and returns each result."""
    setup = host.setup()
    names = [request.peer] if request.peer else setup.site.peers
    if not names:
        raise InputError("The site file has no peers. Add a [peers.NAME] table.")
    results = []
    for link in [setup.link(name, caller.record) for name in names]:
        started, problem = time.monotonic(), None
        try:
            echo(link)
        except PeerError as error:
            problem = str(error)
        ms = round(1000 * (time.monotonic() - started))
        results.append(requests.Echoed(link.name, link.label, not problem, ms, problem))
    return tuple(results)


def find_orders(request: requests.FindOrders, host: Host, caller: Caller) -> requests.Orders:
    """Queries the worklist, and returns the orders with any warnings and failures."""
    search = typed_search(request.search)
    setup = host.setup().with_worklist() if request.any_device else host.setup()
    listing = search_worklist(setup, search, caller.record)
    orders = (order for match in listing.matches for order in match.orders)
    return requests.Orders(
        tuple(order_row(number, order) for number, order in enumerate(orders, start=1)),
        [to_json_model(match.received) for match in listing.matches if request.as_received],
        tuple(warning.text for match in listing.matches for warning in match_warnings(match)),
        tuple(map(str, listing.failures)),
    )
