"""Gets real orders for the worklist checks. A report cites them only by accession number."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

from appliance.checks.base import skipped
from appliance.checks.context import CheckContext
from appliance.dimse.worklist import Found, find
from appliance.errors import PeerError
from appliance.exam.record import Entry, EntryKind
from appliance.objects.worklist_query import Query, build_query
from appliance.objects.worklist_replies import Match
from appliance.orders.search import Search, device_keys
from appliance.plain import count

DATE = "ScheduledProcedureStepStartDate"
MOST_ORDERS = 200
NO_ORDERS = skipped(
    "The worklist gave no order for this device.",
    "Ask for a test order of today for this device's modality, and check again.",
)


def query_of(context: CheckContext, keys: dict[str, str]) -> Query:
    """Returns the device's worklist query with these matching keys."""
    worklist = context.profile.worklist
    assert worklist, "the device has this service"
    return build_query(context.profile, worklist, keys, context.setup.site.station.charset)


def ask_for(
    context: CheckContext, keys: dict[str, str], about: str, limit: int = MOST_ORDERS
) -> Found:
    """Queries the worklist of the peer being checked. `about` describes the query in the record."""

    def record(entry: Entry) -> None:
        # A list that was cut at our own limit says nothing about the peer.
        if not (entry.kind is EntryKind.WARNING and "the list is cut" in entry.text):
            context.record(entry)

    link, worklist = context.link(), context.profile.worklist
    assert worklist, "the device has this service"
    # Ignore peers.NAME.charset: a real device cannot be told that a RIS declares the wrong set.
    link = replace(link, peer=link.peer.model_copy(update={"charset": None}), record=record)
    return find(link, worklist, query_of(context, keys), about, limit)


def listed_orders(context: CheckContext) -> list[Match]:
    """Returns the orders that the device would list today or, if there are none, on any day.

    Each peer is asked only once in a run. Later checks get the same orders and the same record.
    """
    known = context.run.worklists
    if context.peer not in known:
        today = _keys(context, f"{date.today():%Y%m%d}")
        matches = ask_for(context, today, "the device's orders for today").matches
        if not matches:
            # Some servers refuse a query without a date. That is no failure: the device sends one.
            with suppress(PeerError):
                matches = ask_for(context, _keys(context, ""), "orders of any date").matches
        known[context.peer] = matches, list(context.entries)
    else:
        context.entries += known[context.peer][1]
    return known[context.peer][0]


def share(matches: Sequence[Match], total: int) -> str:
    """Returns words such as "2 of 9 orders (such as A1001)", with an accession number if any."""
    number = next(filter(None, (match.orders[0].accession for match in matches)), "")
    example = f" ({'such as ' if len(matches) > 1 else ''}{number})" if number else ""
    return f"{len(matches)} of {count(total, 'order')}{example}"


def _keys(context: CheckContext, day: str) -> dict[str, str]:
    """Returns the matching keys that the device would send for this day, or "" for any day."""
    worklist, keys = context.profile.worklist, device_keys(context.setup, Search(day))
    return {key: keys[key] for key in keys if worklist and key in worklist.matching_keys}
