"""Modality worklist (PS3.4 annex K): sends the C-FIND and collects its matches."""

import time
from contextlib import suppress
from dataclasses import dataclass, field

from appliance.dimse.link import Link
from appliance.dimse.upper.association import Association, as_data, associate
from appliance.dimse.upper.messages import MEDIUM_PRIORITY, Context
from appliance.dimse.upper.negotiation import offer
from appliance.dimse.upper.trace_details import joined
from appliance.errors import PeerError
from appliance.exam.record import Detail, EntryKind
from appliance.objects.worklist_query import Query
from appliance.objects.worklist_replies import Match, read_match
from appliance.plain import count, size
from appliance.profiles.schema import Worklist

WORKLIST = "1.2.840.10008.5.1.4.31"
_MATCHES_TRACED = 50
# In bytes. A real match has one or two thousand. A site that raises its limit gets more room.
_LONGEST_MATCH, _LONGEST_LIST, _ROOM_PER_MATCH = 1_000_000, 32_000_000, 4000
# An item of 8 bytes takes a hundred times that in memory. A real match has about ten.
_MOST_ITEMS, _ITEMS_PER_MATCH = 100_000, 20
_ITEM_TAGS = (b"\xfe\xff\x00\xe0", b"\xff\xfe\xe0\x00")


@dataclass
class Found:
    """The result of a worklist query."""

    matches: list[Match] = field(default_factory=list)
    # Whether there were more matches or bytes than the limit, so that the list is incomplete.
    cut: bool = False


class _ListSize:
    """Adds up the size of a worklist's matches, before they are decoded."""

    def __init__(self, limit: int) -> None:
        self._bytes = self._items = 0
        self._most_bytes = max(_LONGEST_LIST, limit * _ROOM_PER_MATCH)
        self._most_items = max(_MOST_ITEMS, limit * _ITEMS_PER_MATCH)

    def add(self, match: bytes) -> None:
        self._bytes += len(match)
        self._items += sum(map(match.count, _ITEM_TAGS))

    @property
    def exceeded(self) -> str:
        """The limit that the list has passed, in words, or "" if it has passed none."""
        if self._bytes > self._most_bytes:
            return size(self._most_bytes)
        return f"{self._most_items:,} sequence items" if self._items > self._most_items else ""


def find(link: Link, worklist: Worklist, query: Query, about: str, limit: int) -> Found:
    """Queries the worklist, and cancels the query after `limit` matches or too many bytes.

    `about` describes the query in the record. An unreadable match is left out with a warning.
    Raises PeerError if the query fails.
    """
    found, replies, received = Found(), 0, _ListSize(limit)
    traced: list[Detail] = []
    with associate(link, offer(link, WORKLIST, worklist.transfer_syntaxes)) as association:
        context = association.context(WORKLIST)
        data = as_data(query.attributes, query.charset, context)
        status, reply = association.request(
            "C-FIND", context, data, about, AffectedSOPClassUID=WORKLIST, Priority=MEDIUM_PRIORITY
        )
        while status.is_pending:
            if replies == 0:
                words = f"{status}; further matches are only counted"
                detail = joined("Match", traced)
                link.note(EntryKind.RECEIVED, words, reply.name, status.code, detail)
            received.add(reply.data)
            if replies == limit or received.exceeded:
                found.cut = True
                _cancel_query(association, context)
                break
            replies += 1
            if replies <= _MATCHES_TRACED:
                traced.append(reply.detail)
            try:
                if not reply.data:
                    raise ValueError("it has no data set")
                if len(reply.data) > _LONGEST_MATCH:
                    raise ValueError(f"it is over {size(_LONGEST_MATCH)}, Standin's limit")
                found.matches.append(read_match(reply.decoded(link.peer.charset), query.attributes))
            except ValueError as error:
                words = f"{link.label} sent a match that cannot be read ({error}); left out."
                link.note(EntryKind.WARNING, words)
            status, reply = association.reply("C-FIND")
    if received.exceeded:
        words = f"sent a worklist of more than {received.exceeded}, which is Standin's limit"
        if not found.matches:
            raise PeerError(f"{link.label} {words}, and no order in it could be read.")
        advice = "The rest is left out. Narrow the search."
        link.note(EntryKind.WARNING, f"{link.label} {words}. {advice}")
    elif found.cut:
        words = f"has more than {count(limit, 'order')}, so the list is cut"
        advice = "Narrow the search, or raise worklist.limit."
        link.note(EntryKind.WARNING, f"{link.label} {words}. {advice}")
    elif not status.is_done:
        raise PeerError(f"{link.label} refused the worklist query with {status}. Look at its log.")
    link.note(EntryKind.NOTE, f"{link.label} gave {count(len(found.matches), 'order')}.")
    return found


def _cancel_query(association: Association, context: Context) -> None:
    """Sends C-CANCEL, and aborts the association if the matches do not stop in time."""
    link = association.link
    deadline = time.monotonic() + link.timeouts.cancel
    with suppress(PeerError):
        association.cancel(context)
        while association.reply("C-FIND", deadline - time.monotonic())[0].is_pending:
            pass
        return
    link.note(EntryKind.WARNING, f"{link.label} did not heed C-CANCEL, so the query was aborted.")
    association.abort()
