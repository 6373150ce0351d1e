"""The one list of orders that the buttons and all screens share, and the order chosen in it."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

from appliance.control.requests import TypedSearch
from appliance.control.state import OrderRow, WorklistInfo
from appliance.errors import PeerError, StandinError
from appliance.exam.order import Order
from appliance.exam.record import Entry, Recorder, now
from appliance.objects.worklist_replies import Match
from appliance.orders.search import match_warnings, search_worklist, typed_search
from appliance.site_setup import Setup
from appliance.station.planning import Choice
from appliance.station.rows import order_row, scheduled


@dataclass(frozen=True)
class _Listed:
    row: OrderRow
    order: Order
    match: Match


class SharedWorklist:
    def __init__(self, record: Recorder, changed: Callable[[], None]) -> None:
        self._record, self._changed = record, changed
        self._lock, self._loading = threading.RLock(), threading.Lock()
        self._ids = count(1)
        self._search = TypedSearch()
        self._listed: dict[int, _Listed] = {}
        self._asked: list[Entry] = []
        # Where `next` goes on from, also when the order there is no longer chosen.
        self._position: int | None = None
        self.rows: tuple[OrderRow, ...] = ()
        self.info = WorklistInfo()

    def needs_loading(self) -> bool:
        loaded = self.info.loaded
        return not self.rows or loaded is None or loaded.date() != now().date()

    def load(
        self, setup: Setup, typed: TypedSearch | None = None, *, if_needed: bool = False
    ) -> None:
        """When no peer answers, the list stays as it was."""
        with self._loading:
            # A load that was under way may have brought the list meanwhile.
            if if_needed and not self.needs_loading():
                return
            typed = typed or self._search
            search, asked = typed_search(typed), list[Entry]()

            def record(entry: Entry) -> None:
                asked.append(entry)
                self._record(entry)

            self._update(loading=True)
            try:
                listing = search_worklist(setup, search, record)
                if listing.matches or not listing.failures:
                    self._search, self._asked = typed, asked
                    self._replace(listing.matches)
                    self._update(loaded=now(), search=_search_words(typed), cut=listing.cut)
            finally:
                self._update(loading=False)
            if listing.failures:
                raise PeerError(" ".join(map(str, listing.failures)))

    def forget(self) -> None:
        with self._lock:
            self._replace(())
            self._update(loaded=None, cut=False)

    def choose(self, order: int | None) -> None:
        with self._lock:
            chosen = None if order is None else self._get(order).row
            self._position = order
            self._update(chosen=chosen)

    def choose_next(self) -> OrderRow | None:
        with self._lock:
            ids = list(self._listed)
            after = ids.index(self._position) + 1 if self._position in ids else 0
            self.choose(ids[after % len(ids)] if ids else None)
            return self.info.chosen

    def choice(self, ids: Sequence[int]) -> tuple[Choice, list[Entry]]:
        """With the record of how the orders were found."""
        with self._lock:
            listed = [self._get(order) for order in dict.fromkeys(ids)]
            warnings = [warning for one in listed for warning in match_warnings(one.match)]
            return Choice([one.order for one in listed]), self._asked + warnings

    def performed(self, ids: Sequence[int]) -> None:
        """They are no longer chosen, so that one press too many does not start them again."""
        with self._lock:
            self._update(chosen=None, performed=tuple({*self.info.performed, *ids}))

    def _get(self, order: int) -> _Listed:
        if order not in self._listed:
            raise StandinError("That order is no longer in the list. Choose again.")
        return self._listed[order]

    def _replace(self, matches: Sequence[Match]) -> None:
        """An order that was in the list before keeps its ID."""
        found = [(order, match) for match in matches for order in match.orders]
        found.sort(key=lambda pair: (scheduled(pair[0]), pair[0].accession))
        with self._lock:
            known = {_identity(one.order): number for number, one in self._listed.items()}
            listed = {}
            for order, match in found:
                number = known.pop(_identity(order), None) or next(self._ids)
                listed[number] = _Listed(order_row(number, order, match.warnings), order, match)
            self._listed, self.rows = listed, tuple(one.row for one in listed.values())
            chosen = listed.get(self.info.chosen.id) if self.info.chosen else None
            self._update(
                count=len(listed),
                chosen=chosen and chosen.row,
                performed=tuple(number for number in self.info.performed if number in listed),
            )

    def _update(self, **fields: object) -> None:
        with self._lock:
            self.info = replace(self.info, **fields)  # type: ignore[arg-type]
        self._changed()


def _identity(order: Order) -> tuple[object, ...]:
    return order.patient, order.procedure, order.text("ScheduledProcedureStepID")


def _search_words(typed: TypedSearch) -> str:
    words = (typed.date, typed.modality, typed.patient_id, typed.patient_name, typed.accession)
    return ", ".join(word for word in (*words, typed.procedure_id) if word) or "today"
