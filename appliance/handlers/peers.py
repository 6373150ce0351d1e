"""Handles the requests that only ask a peer something: C-ECHO and the worklist query."""

import time

from appliance.control import requests
from appliance.control.caller import Caller
from appliance.dicom.datasets import to_json_model
from appliance.dimse.echo import echo
from appliance.dimse.link import Link
from appliance.errors import InputError, PeerError, RequestAborted
from appliance.handlers.host import Host
from appliance.orders.search import empty_list_advice, match_warnings, search_worklist, typed_search
from appliance.station.rows import order_row


def echo_peers(request: requests.Echo, host: Host, caller: Caller) -> tuple[requests.Echoed, ...]:
    """Sends C-ECHO to the named peer or to every peer, and returns each result.

    Many peers answer anyone's C-ECHO, so one that answers is also asked for its services.
    """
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
        refused = () if problem else _refused_services(link)
        results.append(requests.Echoed(link.name, link.label, not problem, ms, problem, refused))
    return tuple(results)


def _refused_services(link: Link) -> tuple[str, ...]:
    """Says what a peer that has answered C-ECHO refuses of the services that the device uses."""
    # Imported here, so that other commands start without loading every service.
    from appliance.dimse._survey import aborts_unlisted_query, causes, survey

    answers = survey(link, [name for name in link.peer.services if link.profile.has(name)])
    refusals = causes(link, answers, has_echoed=True)
    sentences = [f"{refusal.words} {refusal.advice}".rstrip() for refusal in refusals]
    if not any(isinstance(each.error, RequestAborted) for each in refusals) and (
        aborts_unlisted_query(link, answers)
    ):
        sentences.append(
            f"{link.label} aborted a query. It probably does not know the AE title "
            f"'{link.calling_ae}', and may refuse storage and commitment too. Or it only forbids "
            "queries, which does no harm. `standin check --only reach` shows what it refuses."
        )
    return tuple(sentences)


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
        "" if listing.matches or listing.failures else empty_list_advice(setup, search),
    )
