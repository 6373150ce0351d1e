"""The worklist on the Exam page, where the user filters orders and chooses among them."""

import unicodedata
from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from appliance.control.requests import (
    ChooseOrder,
    LoadWorklist,
    StartExam,
    StartOrders,
    TypedPatient,
    TypedSearch,
)
from appliance.control.state import OrderRow
from appliance.errors import StandinError
from appliance.plain import count, listed
from appliance.tui._keymap import key
from appliance.tui.form import PATIENT_FIELDS, Answers, Field, Form, typing_line
from appliance.tui.look import lines, plain
from appliance.tui.pages.exam_parts import needs_care, patient_card
from appliance.tui.rows import Column, Rows
from appliance.tui.shell import Label, Page

_COLUMNS = (
    Column("", 2),
    Column("Date", 10, needs=96),
    Column("Time", 5),
    Column("Accession", 10, 1),
    Column("Patient", 18, 5),
    Column("ID", 8, 1),
    Column("Mod", 3),
    Column("Procedure", 14, 3),
)


class WorklistView(Page):
    """The table of orders, with a filter above it and the chosen patient's card below.

    The cursor is the daemon's chosen order: each follows the other.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        key(
            "enter",
            "start",
            "Start",
            "Starts an exam for the chosen order, or for the group",
        ),
        key("space", "group", "Group", "Adds the order to a group for one exam, or takes it out"),
        key("slash", "filter", "Filter", "Filters the worklist"),
        key("s", "search", "Search", "Searches the RIS"),
        key("u", "unscheduled", "Unscheduled", "Starts an exam for a patient whom you type"),
        key("escape", "forget", "", "Clears the filter, or else the choice and the group"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.rows = Rows[OrderRow](_COLUMNS, self._cells, lambda order: order.id)
        self._filter = typing_line("", "Name, ID, accession number or procedure")
        self._filter.display = False
        self._orders: Sequence[OrderRow] = ()
        # The text of each order that the filter searches. It is built when first needed.
        self._search_texts: list[str] = []
        # The IDs of the orders that are grouped for one exam, in the sequence of their marking.
        self._grouped: dict[int, None] = {}
        self._choosing = self._moved = False

    def compose(self) -> ComposeResult:
        yield self._filter
        yield self.rows
        yield Label(id="chosen")

    def draw(self) -> None:
        info = self.state.worklist
        if self.state.orders is not self._orders:
            self._orders, self._search_texts = self.state.orders, []
            ids = {order.id for order in self._orders}
            self._grouped = {order: None for order in self._grouped if order in ids}
            self._apply_filter()
        self.rows.when_empty = self._why_empty()
        # While a cursor move is still being sent, the daemon's chosen order is out of date.
        if not self._choosing:
            self.rows.point_at(info.chosen and info.chosen.id)
        self._draw_card(self.rows.current or info.chosen)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action == "unscheduled" or "worklist" not in self.state.station.device_lacks

    def chosen_orders(self) -> list[OrderRow]:
        """Returns the grouped orders, or else the order under the cursor, if there is one."""
        orders, current = {order.id: order for order in self._orders}, self.rows.current
        return [orders[order] for order in self._grouped] or ([current] if current else [])

    def on_rows_moved(self) -> None:
        self._moved = True
        if not self._choosing:
            self._choosing = True
            self.run_worker(self._choose())
        self.draw()

    def on_input_changed(self) -> None:
        self._apply_filter()
        self.draw()

    def on_input_submitted(self) -> None:
        self.rows.focus()
        self._filter.display = bool(self._filter.value)
        self.rows.action_move(0)

    def action_filter(self) -> None:
        self._filter.display = True
        self._filter.focus()

    def action_forget(self) -> None:
        self.rows.focus()
        if not self._filter.display:
            self._grouped.clear()
            self.shell.ask(ChooseOrder(None))
        self._filter.value, self._filter.display = "", False
        self.draw()

    def action_group(self) -> None:
        if order := self.rows.current:
            if order.id in self._grouped:
                del self._grouped[order.id]
            else:
                self._grouped[order.id] = None
            self.draw()

    def action_start(self) -> None:
        if orders := tuple(order.id for order in self.chosen_orders()):
            self.shell.ask(StartOrders(orders), lambda exam: self._grouped.clear())
        else:
            self.shell.say("Choose an order with the arrow keys first.", self.look.warning)

    def action_search(self) -> None:
        def request(answers: Answers) -> LoadWorklist:
            date, modality = answers["date"] or None, answers["modality"] or None
            patient = answers["patient_id"], answers["patient_name"]
            return LoadWorklist(
                TypedSearch(date, *patient, answers["accession"], modality=modality)
            )

        fields = (
            Field("date", "Date", hint="today, any, 2026-12-21, or first..last"),
            Field("patient_id", "Patient ID"),
            Field("patient_name", "Patient's name", hint="Family^Given; * and ? are wildcards"),
            Field("accession", "Accession"),
            Field("modality", "Modality", hint="the device's, any, or a code"),
        )
        self.app.push_screen(Form("Search the RIS", fields, request))

    def action_unscheduled(self) -> None:
        def request(answers: Answers) -> StartExam:
            return StartExam(patient=TypedPatient(**answers))

        self.app.push_screen(Form("Unscheduled exam", PATIENT_FIELDS, request))

    async def _choose(self) -> None:
        """Tells the daemon which order the cursor is on.

        It sends one request at a time, so that holding an arrow key builds up no queue.
        """
        try:
            while self._moved:
                self._moved, order = False, self.rows.current
                await self.shell.link.ask(ChooseOrder(order.id if order else None))
        except StandinError as error:
            self.shell.say(str(error), self.look.bad)
        self._choosing = False
        self.draw()

    def _apply_filter(self) -> None:
        terms = _folded(self._filter.value).split()
        if terms and not self._search_texts:
            self._search_texts = [_folded(" ".join(_searchable(order))) for order in self._orders]
        shown = self._orders
        if terms:
            pairs = zip(self._orders, self._search_texts, strict=True)
            shown = [order for order, text in pairs if all(term in text for term in terms)]
        self.rows.show(shown)

    def _why_empty(self) -> str:
        info = self.state.worklist
        if "worklist" in self.state.station.device_lacks:
            return "This device has no worklist. Press u to type a patient."
        if info.loading:
            return "Asking for the worklist ..."
        if self._orders:
            return "No order matches the filter. Esc clears it."
        if not info.loaded:
            return "Press n to load the worklist."
        limits = f" The search was limited to {listed(info.limits)}." if info.limits else ""
        return f"No orders.{limits} Press s for another search."

    def _cells(self, order: OrderRow) -> list[str | tuple[str, str]]:
        patient, look, info = order.patient, self.look, self.state.worklist
        performed = (
            "✓" if order.id in info.performed else "✗" if order.id in info.discontinued else " "
        )
        mark = "»" if order.id in self._grouped else performed
        return [
            (f"{mark}!" if needs_care(patient) else mark, look.warning),
            order.scheduled[:10],
            order.scheduled[11:],
            order.accession,
            look.name(patient.name),
            patient.id,
            order.modality,
            order.description,
        ]

    def _draw_card(self, order: OrderRow | None) -> None:
        info, look = self.state.worklist, self.look
        if order:
            shares = sum(other.accession == order.accession for other in self._orders) > 1
            procedure = f" ({order.procedure_id})" if shares and order.procedure_id else ""
            about = f"{order.accession}{procedure}  {order.scheduled}  {order.description}"
            card = patient_card(order.patient, about, look)
            if order.warnings:
                card.append(plain(("; ".join(order.warnings), look.warning)))
        elif info.loaded:
            words = f"{count(info.count, 'order')} for: {info.search}. Loaded {info.loaded:%H:%M}."
            cut = " There are more; narrow the search." if info.cut else ""
            card = [plain(words, (cut, look.warning))]
            card += [plain("Choose one with the arrow keys.")] if self.rows.items else []
        else:
            card = []
        self.label("chosen").set(lines(*card))


def _searchable(order: OrderRow) -> tuple[str, ...]:
    patient = order.patient
    return patient.name, patient.id, order.accession, order.description, order.modality


def _folded(text: str) -> str:
    """Returns `text` without case, accents or differences of width, for the filter.

    So "muller" finds Müller, and half-width kana find full-width kana.
    """
    letters = unicodedata.normalize("NFKD", text.casefold()).replace("^", " ")
    if letters.isascii():
        return letters
    return "".join(char for char in letters if not unicodedata.combining(char))
