"""The screen's frame: the header, the pages, the notice line and the footer of keys."""

import time
from collections.abc import Sequence
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.filter import LineFilter

from appliance.control.requests import LoadWorklist
from appliance.control.state import Traced
from appliance.control.words import ARROWS
from appliance.tui import header
from appliance.tui.buttons import press
from appliance.tui.connection import DaemonConnection
from appliance.tui.dialogs import keys_footer
from appliance.tui.entries import entry_style
from appliance.tui.keys import KeyQueue
from appliance.tui.look import ConsoleFilter, Look, plain
from appliance.tui.pages.box import BoxPage
from appliance.tui.pages.ecg import EcgPage
from appliance.tui.pages.exam import ExamPage
from appliance.tui.pages.health import HealthPage
from appliance.tui.pages.history import HistoryPage
from appliance.tui.pages.network import NetworkPage
from appliance.tui.pages.queue import QueuePage
from appliance.tui.pages.settings import SettingsPage
from appliance.tui.pages.trace import TracePage
from appliance.tui.shell import Label, Page, Shell
from hal.buttons.base import Button

_PAGES: tuple[type[Page], ...] = (
    ExamPage,
    QueuePage,
    HistoryPage,
    TracePage,
    SettingsPage,
    NetworkPage,
    HealthPage,
    EcgPage,
    BoxPage,
)
_CONSOLE_FILTER = ConsoleFilter()


class StandinScreen(Shell):
    """The Textual application. It switches between pages, and redraws when the state changes."""

    TITLE = "Standin"
    CSS_PATH = "screen.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        *(
            Binding(str(number), f"page('{page.title}')", show=False)
            for number, page in enumerate(_PAGES, start=1)
        ),
        Binding("q", "quit", "Quit"),
        Binding("ctrl+c", "quit", show=False),
    ]

    def __init__(self, link: DaemonConnection, look: Look) -> None:
        super().__init__(link, look)
        self.register_theme(look.theme())
        self.theme, self.animation_level = "standin", "none"
        self._pages = {page.title: page() for page in _PAGES}
        self._front = self._pages[ExamPage.title]
        self._title, self._tabs = Label(id="title"), Label(id="tabs")
        self._banner, self._ssh = Label(id="banner"), Label(id="ssh")
        self._zone = ""
        self._draw_due = False
        self._keys = KeyQueue(self)

    def compose(self) -> ComposeResult:
        yield from (self._title, self._tabs, self._banner)
        for page in self._pages.values():
            page.display = page is self._front
            yield page
        yield from (self._ssh, self.notice)
        yield keys_footer()

    def on_mount(self) -> None:
        self.link.on_state, self.link.on_snapshot = self._draw_soon, self._start_afresh
        self.link.on_entry = self._add_entry
        self.go_to(ExamPage.title)
        self.run_worker(self.link.run())
        self.run_worker(self._keys.run(super().on_event))

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.Paste) and not event.is_forwarded:
            self._keys.add(event)
        else:
            await super().on_event(event)

    def get_line_filters(self) -> Sequence[LineFilter]:
        filters = super().get_line_filters()
        return [*filters, _CONSOLE_FILTER] if self.look.on_console else filters

    def get_key_display(self, binding: Binding) -> str:
        # Few fonts have the symbol that Textual uses for the Enter key.
        return "enter" if binding.key == "enter" else super().get_key_display(binding)

    def go_to(self, page: str) -> None:
        self._front = self._pages[page]
        for other in self._pages.values():
            other.display = other is self._front
        self._front.enter()
        self._draw_soon()

    def action_page(self, page: str) -> None:
        self.say("")
        self.go_to(page)

    def action_button(self, button: str, held: bool) -> None:
        press(self, Button(button), held)

    def on_resize(self) -> None:
        self._draw_soon()

    def on_click(self, event: events.Click) -> None:
        if event.widget is self._tabs and (page := event.style.meta.get("page")):
            self.action_page(page)

    def _start_afresh(self) -> None:
        self.trace.clear()
        self.say("")
        # Loading the worklist would put patient data back on a box that has just been wiped.
        if self.link.started_over:
            return
        state = self.link.state
        has_worklist = any("worklist" in peer.services for peer in state.station.peers)
        if has_worklist and not (state.worklist.loaded or state.worklist.loading):
            self.ask(LoadWorklist())

    def _add_entry(self, traced: Traced, new: bool) -> None:
        self.trace.append(traced)
        if new and traced.kind not in ARROWS:
            self.say(traced.text, entry_style(traced, self.look))
        self._draw_soon()

    def _draw_soon(self) -> None:
        """Schedules a redraw, so that a burst of changes is drawn only once."""
        if not self._draw_due:
            self._draw_due = True
            self.call_later(self._draw)

    def _draw(self) -> None:
        self._draw_due = False
        # During shutdown, a change can still arrive after the widgets have been removed.
        if not self._front.is_attached or not self.is_running:
            return
        state, look = self.link.state, self.look
        self._title.set(header.title_line(state, look, self.size.width))
        tabs = header.tabs_line(list(self._pages), self._front.title, state, look, self.size.width)
        self._tabs.set(tabs)
        words, background = header.banner(state, self.link.problem, look)
        self._banner.display = bool(words)
        self._banner.styles.background = background
        self._banner.set(plain(words))
        ssh = header.ssh_line(state, look)
        self._ssh.display = bool(ssh) and self._front.title == ExamPage.title
        self._ssh.set(ssh)
        if self._zone != state.box.time_zone:
            self._zone = state.box.time_zone
            time.tzset()
        self._front.draw()
