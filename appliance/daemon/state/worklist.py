"""The worklist that the buttons and all screens share."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

from appliance.control.requests import TypedSearch
from appliance.control.state import OrderRow, WorklistInfo
from appliance.daemon.state._order_exams import exams_of
from appliance.errors import PeerError, StandinError
from appliance.exam.machine import Outcome
from appliance.exam.order import Order
from appliance.exam.record import Entry, Recorder, now
from appliance.objects.worklist_replies import Match
from appliance.orders.search import match_warnings, search_limits, search_worklist, typed_search
from appliance.site_setup import Setup
from appliance.spool.spool import Spool
from appliance.station.planning import Choice
from appliance.station.rows import order_row, scheduled


@dataclass(frozen=True)
class _Listed:
    row: OrderRow
    order: Order
    match: Match


class SharedWorklist:
    """The orders from the last worklist query, and which of them is chosen."""

    def __init__(self, record: Recorder, changed: Callable[[], None]) -> None:
        self._record, self._changed = record, changed
        self._lock, self._loading = threading.RLock(), threading.Lock()
        self._ids = count(1)
        self._search = TypedSearch()
        self._listed: dict[int, _Listed] = {}
        self._query_record: list[Entry] = []
        # The ID of the order that `next` goes on from, even if it is no longer chosen.
        self._position: int | None = None
        # The outcome of each exam of each order, by the order's ID and the exam's number.
        self._exams: dict[int, dict[int, Outcome]] = {}
        # The newest and the open exam when the spool was last read, and whether all must be read.
        self._newest_exam = self._open_exam = 0
        self._is_new_list = False
        self.rows: tuple[OrderRow, ...] = ()
        self.info = WorklistInfo()

    def needs_loading(self) -> bool:
        """Whether the list is empty, or was not loaded today."""
        loaded = self.info.loaded
        return not self.rows or loaded is None or loaded.date() != now().date()

    def load(
        self, setup: Setup, typed: TypedSearch | None = None, *, if_needed: bool = False
    ) -> None:
        """Queries the worklist peers with `typed`, or else with the previous search.

        Raises PeerError if any peer fails. Orders from the other peers still replace the list, but
        if there are none, the list stays as it was.
        """
        with self._loading:
            # Another load may have filled the list while this one waited for the lock.
            if if_needed and not self.needs_loading():
                return
            typed = typed or self._search
            search, entries = typed_search(typed), list[Entry]()

            def record(entry: Entry) -> None:
                entries.append(entry)
                self._record(entry)

            self._update(loading=True)
            try:
                listing = search_worklist(setup, search, record)
                if listing.matches or not listing.failures:
                    self._search, self._query_record = typed, entries
                    self._replace(listing.matches)
                    self._update(limits=tuple(search_limits(setup, search)))
                    self._update(loaded=now(), search=_search_words(typed), cut=listing.cut)
            finally:
                self._update(loading=False)
            if listing.failures:
                raise PeerError(" ".join(map(str, listing.failures)))

    def forget(self, *, search_too: bool = False) -> None:
        """Empties the list. `search_too` also forgets the search, which may name a patient."""
        with self._lock:
            self._replace(())
            self._update(loaded=None, cut=False, limits=())
            if search_too:
                self._search, self._query_record = TypedSearch(), []
                self._update(search="")

    def choose(self, order: int | None) -> None:
        """Chooses the order with this ID. None clears the choice."""
        with self._lock:
            chosen = None if order is None else self._get(order).row
            self._position = order
            self._update(chosen=chosen)

    def choose_next(self) -> OrderRow | None:
        """Chooses and returns the next order, wrapping around. None if the list is empty."""
        with self._lock:
            ids = list(self._listed)
            after = ids.index(self._position) + 1 if self._position in ids else 0
            self.choose(ids[after % len(ids)] if ids else None)
            return self.info.chosen

    def choice(self, ids: Sequence[int]) -> tuple[Choice, list[Entry]]:
        """Returns the orders as a Choice for an exam, with the record of how they were found."""
        with self._lock:
            listed = [self._get(order) for order in dict.fromkeys(ids)]
            warnings = [warning for item in listed for warning in match_warnings(item.match)]
            return Choice([item.order for item in listed]), self._query_record + warnings

    def performed(self, ids: Sequence[int]) -> None:
        """Marks orders as performed, and clears the choice so an extra press starts none again."""
        with self._lock:
            self._update(chosen=None, performed=tuple({*self.info.performed, *ids}))

    def follow_exams(self, spool: Spool) -> None:
        """Marks the orders that the spool has exams for, and stops choosing one that has begun."""
        with spool.database.changed, self._lock:
            newest = spool.database.value("SELECT max(id) FROM exams") or 0
            opened = exam.id if (exam := spool.exams.open()) else 0
            seen = self._newest_exam
            if (newest, opened) == (seen, self._open_exam) and not self._is_new_list:
                return
            # The outcome of an exam that has ended never changes.
            first = 0 if self._is_new_list else self._open_exam or seen + 1
            orders = {number: item.order for number, item in self._listed.items()}
            chosen = self.info.chosen
            for order, number, outcome in exams_of(spool, orders, first) if orders else ():
                self._exams.setdefault(order, {})[number] = outcome
                if number > seen and chosen and chosen.id == order:
                    chosen = None
            self._newest_exam, self._open_exam, self._is_new_list = newest, opened, False
            self._update(chosen=chosen, **self._marks())

    def _marks(self) -> dict[str, tuple[int, ...]]:
        given_up = {
            order: set(exams.values()) == {Outcome.DISCONTINUED}
            for order, exams in sorted(self._exams.items())
        }
        return {
            "performed": tuple(order for order in given_up if not given_up[order]),
            "discontinued": tuple(order for order in given_up if given_up[order]),
        }

    def _get(self, order: int) -> _Listed:
        if order not in self._listed:
            raise StandinError("That order is no longer in the list. Choose again.")
        return self._listed[order]

    def _replace(self, matches: Sequence[Match]) -> None:
        """Replaces the list. An order that was in the list before keeps its ID."""
        pairs = [(order, match) for match in matches for order in match.orders]
        pairs.sort(key=lambda pair: (scheduled(pair[0]), pair[0].accession))
        with self._lock:
            known = {_identity(item.order): number for number, item in self._listed.items()}
            listed = {}
            for order, match in pairs:
                number = known.pop(_identity(order), None) or next(self._ids)
                listed[number] = _Listed(order_row(number, order, match.warnings), order, match)
            self._listed, self.rows = listed, tuple(item.row for item in listed.values())
            chosen = listed.get(self.info.chosen.id) if self.info.chosen else None
            # An order keeps its mark, even if retention has deleted its exam since.
            self._exams = {order: exams for order, exams in self._exams.items() if order in listed}
            self._is_new_list = True
            self._update(count=len(listed), chosen=chosen and chosen.row, **self._marks())

    def _update(self, **fields: object) -> None:
        with self._lock:
            self.info = replace(self.info, **fields)  # type: ignore[arg-type]
        self._changed()


def _identity(order: Order) -> tuple[object, ...]:
    return order.patient, order.procedure, order.text("ScheduledProcedureStepID")


def _search_words(typed: TypedSearch) -> str:
    words = (typed.date, typed.modality, typed.patient_id, typed.patient_name, typed.accession)
    return ", ".join(word for word in (*words, typed.procedure_id) if word) or "today"
