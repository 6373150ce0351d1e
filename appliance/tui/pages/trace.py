"""The Trace page: associations and messages as they happen, down to the data set."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from appliance.control.requests import ShowDetail
from appliance.control.state import Traced
from appliance.control.words import ARROWS
from appliance.errors import StandinError
from appliance.tui._keymap import key
from appliance.tui.buttons import BUTTON_KEYS
from appliance.tui.dialogs import Viewer
from appliance.tui.entries import clock, detail_text, entry_style
from appliance.tui.look import plain
from appliance.tui.rows import Column, Rows
from appliance.tui.shell import Label, Page

_COLUMNS = (
    Column("Time", 12),
    Column("Exam", 4, needs=100),
    Column("Peer", 6, 1),
    Column("What", 30, 12),
)


class TracePage(Page):
    """Lists the trace, with the details of the entry under the cursor.

    The cursor follows the newest entry until the user moves it away.
    """

    title = "Trace"
    BINDINGS: ClassVar[list[BindingType]] = [
        *BUTTON_KEYS,
        key("enter", "read", "Whole message", "Shows the whole message"),
        key("f", "follow", "Follow the newest", "Goes to the newest entry, and follows from there"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._rows = Rows[Traced](_COLUMNS, self._cells, lambda traced: traced.number)
        self._rows.when_empty = "The trace is empty so far."
        self._detailed: Traced | None = None

    def compose(self) -> ComposeResult:
        yield self._rows
        yield Label(id="detail", classes="below")

    def shows(self, traced: Traced) -> bool:
        return self._rows.cursor in (None, len(self._rows.items) - 1)

    def draw(self) -> None:
        rows = self._rows
        follows = rows.cursor in (None, len(rows.items) - 1)
        rows.show(tuple(self.shell.trace))
        if follows and rows.items:
            rows.cursor = len(rows.items) - 1
        if rows.current != self._detailed:
            self._detailed = rows.current
            self.run_worker(self._draw_detail, exclusive=True)  # type: ignore[arg-type]

    def on_rows_moved(self) -> None:
        self.draw()

    def action_follow(self) -> None:
        self._rows.cursor = None
        self.draw()

    def action_read(self) -> None:
        if traced := self._rows.current:
            heading = f"{clock(traced)} {traced.message or traced.kind}"

            def show(detail: tuple[str, ...]) -> None:
                self.app.push_screen(Viewer(heading, detail_text(traced, detail, self.look)))

            self.shell.ask(ShowDetail(traced.number), show)

    async def _draw_detail(self) -> None:
        traced, detail = self._detailed, tuple[str, ...]()
        if traced and traced.kind in ARROWS:
            try:
                detail = await self.shell.link.ask(ShowDetail(traced.number))
            except StandinError as error:
                detail = (str(error),)
        text = detail_text(traced, detail, self.look) if traced else plain()
        self.label("detail").set(text)

    def _cells(self, traced: Traced) -> list[str | tuple[str, str]]:
        # The peer has its own column.
        words = traced.text.removeprefix(f"{traced.peer} ") if traced.peer else traced.text
        if traced.kind in ARROWS:
            words = f"{ARROWS[traced.kind]} {traced.message} {words}"
        return [
            (clock(traced), self.look.faint),
            str(traced.exam or ""),
            traced.peer.rpartition(" at ")[0] or traced.peer,
            (words, entry_style(traced, self.look)),
        ]
