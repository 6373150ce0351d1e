"""Real orders, for the worklist checks. A report cites them by accession number alone."""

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
    worklist = context.profile.worklist
    assert worklist, "the device has this service"
    return build_query(context.profile, worklist, keys, context.setup.site.station.charset)


def ask_for(
    context: CheckContext, keys: dict[str, str], about: str, limit: int = MOST_ORDERS
) -> Found:
    def record(entry: Entry) -> None:
        # Our own limit is no news.
        if not (entry.kind is EntryKind.WARNING and "the list is cut" in entry.text):
            context.record(entry)

    link, worklist = context.link(), context.profile.worklist
    assert worklist, "the device has this service"
    # A real device has no way to be told that a RIS declares the wrong character set.
    link = replace(link, peer=link.peer.model_copy(update={"charset": None}), record=record)
    return find(link, worklist, query_of(context, keys), about, limit)


def listed_orders(context: CheckContext) -> list[Match]:
    """Those that the device would list today, or else on any day. They are asked for once."""
    known = context.run.worklists
    if context.peer not in known:
        matches = ask_for(
            context, _keys(context, _today()), "the device's orders for today"
        ).matches
        if not matches:
            # Some servers refuse a query without a date, which the device would not send.
            with suppress(PeerError):
                matches = ask_for(context, _keys(context, ""), "its orders of any date").matches
        known[context.peer] = matches, list(context.entries)
    else:
        context.entries += known[context.peer][1]
    return known[context.peer][0]


def share(matches: Sequence[Match], total: int) -> str:
    number = next((one.orders[0].accession for one in matches if one.orders[0].accession), "")
    example = f" ({'such as ' * (len(matches) > 1)}{number})" if number else ""
    return f"{len(matches)} of {count(total, 'order')}{example}"


def _keys(context: CheckContext, day: str) -> dict[str, str]:
    worklist, keys = context.profile.worklist, device_keys(context.setup, Search(day))
    return {key: keys[key] for key in keys if worklist and key in worklist.matching_keys}


def _today() -> str:
    return f"{date.today():%Y%m%d}"
