"""The ECG page: the live trace, and the gateway's files that wait for a patient."""

import asyncio
from contextlib import suppress
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from appliance.control.ecg_words import state_words, trace_lines
from appliance.control.requests import (
    FindOrders,
    GatewayPatient,
    NameFile,
    Orders,
    ShowEcg,
    TypedPatient,
)
from appliance.control.state import EcgInfo, OrderRow, WaitingFile
from appliance.errors import StandinError
from appliance.tui._keymap import key
from appliance.tui.buttons import BUTTON_KEYS
from appliance.tui.dialogs import Chooser
from appliance.tui.form import PATIENT_FIELDS, Answers, Form
from appliance.tui.look import lines, plain
from appliance.tui.rows import Column, Rows
from appliance.tui.shell import Label, Page, shell_of

_REDRAW_SECONDS = 0.125
_FILE_COLUMNS = (Column("Waits for a patient", 24, 1), Column("Recording", 40, 2))
_ORDER_COLUMNS = (
    Column("Accession", 10, 1),
    Column("Patient", 20, 3),
    Column("ID", 10, 1),
    Column("Mod", 3),
    Column("Procedure", 16, 2),
)


class WaitingFiles(Rows[WaitingFile]):
    """The table of gateway files that name no patient, with keys to give each a patient."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "name", "Name the patient", "Lets you type the patient of a file that waits"),
        key("o", "order", "Pick an order", "Picks an order for a file that waits"),
    ]

    def __init__(self) -> None:
        super().__init__(
            _FILE_COLUMNS, lambda file: (file.name, file.about), lambda file: file.name
        )

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("name", "order") or bool(self.items)

    def action_name(self) -> None:
        if file := self.current:

            def request(typed: Answers) -> NameFile:
                return NameFile(file.name, GatewayPatient(TypedPatient(**typed)))

            self.app.push_screen(Form(f"Whose is {file.name}?", PATIENT_FIELDS, request))

    def action_order(self) -> None:
        shell, file = shell_of(self), self.current

        def cells(order: OrderRow) -> tuple[str, ...]:
            name = shell.look.name(order.patient.name)
            return order.accession, name, order.patient.id, order.modality, order.description

        def chosen(order: OrderRow) -> None:
            if file:
                shell.ask(NameFile(file.name, GatewayPatient(accession=order.accession)))

        def offer(orders: Orders) -> None:
            rows = Rows[OrderRow](_ORDER_COLUMNS, cells, lambda order: order.id)
            rows.when_empty = " ".join(orders.failures) or "The worklist has no order for today."
            rows.show(sorted(orders.rows, key=lambda order: order.modality != "ECG"))
            shell.say("")
            shell.push_screen(Chooser(f"Which order is {file and file.name} for?", rows, chosen))

        shell.say("Asking the RIS ...")
        shell.ask(FindOrders(any_device=True), offer)


class EcgPage(Page):
    """Shows the live ECG trace above the table of waiting files."""

    title = "ECG"
    BINDINGS: ClassVar[list[BindingType]] = [*BUTTON_KEYS]

    def __init__(self) -> None:
        super().__init__()
        self._files = WaitingFiles()

    def compose(self) -> ComposeResult:
        yield Label(id="pulse")
        yield Label(id="trace")
        yield self._files

    def enter(self) -> None:
        super().enter()
        self.run_worker(self._follow(), exclusive=True)

    def draw(self) -> None:
        gateway = self.state.gateway
        self._files.when_empty = (
            f"No file in {gateway.folder} is waiting for a patient."
            if gateway.folder
            else "No folder is watched. To watch one, set gateway.folder in the site file."
        )
        self._files.set_class(bool(gateway.waiting), "some")
        self._files.show(gateway.waiting)
        self.refresh_bindings()

    async def _follow(self) -> None:
        """Polls the daemon for the trace, one request at a time, while the page is in front."""
        while self.display:
            width = self.label("trace").size.width
            with suppress(StandinError):
                request = ShowEcg(min(width * (1 if self.look.on_console else 2), 2000))
                info = await self.shell.link.ask(request)
                # The label has no width until it has been laid out.
                if width and self.is_attached:
                    self._show(info)
            await asyncio.sleep(_REDRAW_SECONDS)

    def _show(self, info: EcgInfo) -> None:
        look, label = self.look, self.label("trace")
        style = look.bad if info.problem or info.leads_off else f"bold {look.bright}"
        scale = ", nominal scale" if info.nominal else ""
        rate = f", {info.sample_rate:g} Hz{scale}" if info.sample_rate else ""
        about = f"  {info.source}{rate}"
        self.label("pulse").set(plain((state_words(info), style), (about, look.faint)))
        if info.problem:
            label.set(plain((info.problem, look.bad)))
        else:
            rows = trace_lines(info.outline, label.size.height, not look.on_console)
            label.set(lines(*(plain((row, look.good)) for row in rows)))
