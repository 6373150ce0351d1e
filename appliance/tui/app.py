"""The screen's frame: the header, the pages, the notice line and the footer of keys."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.filter import LineFilter
from textual.widget import Widget

from appliance.control.requests import LoadWorklist
from appliance.control.state import Traced
from appliance.control.words import ARROWS
from appliance.tui import header
from appliance.tui._device import can_use
from appliance.tui._help import help_text
from appliance.tui._keymap import COMMON_KEYS, key
from appliance.tui.buttons import press
from appliance.tui.connection import DaemonConnection
from appliance.tui.dialogs import Viewer, keys_footer
from appliance.tui.entries import entry_style
from appliance.tui.keys import KeyQueue
from appliance.tui.look import ConsoleFilter, Look, lines, plain
from appliance.tui.pages._check import CheckPage
from appliance.tui.pages.box import BoxPage
from appliance.tui.pages.ecg import EcgPage
from appliance.tui.pages.exam import ExamPage
from appliance.tui.pages.facts import facts_text
from appliance.tui.pages.health import HealthPage
from appliance.tui.pages.history import HistoryPage
from appliance.tui.pages.network import NetworkPage
from appliance.tui.pages.queue import QueuePage
from appliance.tui.pages.settings import SettingsPage
from appliance.tui.pages.trace import TracePage
from appliance.tui.rows import Rows
from appliance.tui.shell import Label, Page, Shell
from hal.buttons.base import Button

_PAGES: tuple[type[Page], ...] = (
    CheckPage,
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


class _Help(Viewer):
    """The viewer that `?` opens, and closes again."""


class StandinScreen(Shell):
    """The Textual application. It switches between pages, and redraws when the state changes."""

    TITLE = "Standin"
    CSS_PATH = "screen.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        *COMMON_KEYS,
        key("q,ctrl+c", "quit", "Quit", "Closes the screen. The daemon goes on"),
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
        # The words on the notice line, and the entry that they come from, if any.
        self._said = ""
        self._said_entry: Traced | None = None
        # What decides which keys are on offer, when the footer was last drawn.
        self._offered_for: object = None
        self._checked = link.state.checked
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
        # Few fonts have the symbols that Textual uses for these keys.
        is_symbol = binding.key in ("enter", "backspace")
        return binding.key if is_symbol else super().get_key_display(binding)

    def say(self, words: str, style: str = "") -> None:
        self._said, self._said_entry = " ".join(words.splitlines()), None
        super().say(words, style)
        self._draw_soon()

    def go_to(self, page: str) -> None:
        self._front = self._pages[page]
        for other in self._pages.values():
            other.display = other is self._front
        self._front.enter()
        self._draw_soon()

    def action_page(self, page: str) -> None:
        self.say("")
        self._close_dialogs()
        self.go_to(page)

    def action_page_number(self, number: int) -> None:
        self.action_page(_PAGES[number].title)

    def action_help(self) -> None:
        if isinstance(self.screen, _Help):
            self.pop_screen()
            return
        place: Widget = self.screen
        heading, common = "Keys of this dialog", COMMON_KEYS
        if len(self.screen_stack) == 1:
            place, common = self._front, StandinScreen.BINDINGS
            heading = f"Keys of page {_PAGES.index(type(self._front))}, {self._front.title}"
        self.push_screen(_Help(heading, help_text(place, common, self.look, self.size.width - 3)))

    def action_more(self) -> None:
        parts: list[Text] = []
        for widget in self.screen.query(Widget):
            if all(node.display for node in widget.ancestors_with_self):
                if isinstance(widget, Rows) and (row := widget.whole_row()):
                    parts += [facts_text(row, self.look, self.size.width - 3), Text()]
                elif isinstance(widget, Label) and (text := widget.cut_text()):
                    parts += [text, Text()]
        if parts:
            self.push_screen(Viewer("In full", lines(*parts[:-1])))
        else:
            self.say("Nothing here is cut short.")

    def action_button(self, button: str, held: bool) -> None:
        press(self, Button(button), held)

    def on_resize(self) -> None:
        self._draw_soon()

    def on_click(self, event: events.Click) -> None:
        if event.widget is self._tabs and (page := event.style.meta.get("page")):
            self.action_page(page)

    def _close_dialogs(self) -> None:
        while len(self.screen_stack) > 1:
            self.pop_screen()

    def _start_afresh(self) -> None:
        self.trace.clear()
        self.say("")
        # After a wipe, a dialog may show patient data, and loading the worklist would bring more.
        if self.link.started_over:
            self._close_dialogs()
            return
        state = self.link.state
        has_worklist = can_use(state.station, "worklist")
        if has_worklist and not (state.worklist.loaded or state.worklist.loading):
            self.ask(LoadWorklist())

    def _add_entry(self, traced: Traced, new: bool) -> None:
        self.trace.append(traced)
        if new and traced.kind not in ARROWS and not self._front.shows(traced):
            self.say(traced.text, entry_style(traced, self.look))
            self._said_entry = traced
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
        titles, front = list(self._pages), self._front.title
        self._tabs.set(header.tabs_line(titles, front, state, look, self.size.width, first=0))
        self._draw_banner()
        ssh = header.ssh_line(state, look)
        self._ssh.display = bool(ssh) and front == ExamPage.title
        self._ssh.set(ssh)
        if self._zone != state.box.time_zone:
            self._zone = state.box.time_zone
            time.tzset()
        self._front.draw()
        # A wipe must take the report from the Check page even while that page is hidden.
        if self._checked != state.checked:
            self._checked = state.checked
            self._pages[CheckPage.title].draw()
        exam = state.exam and (state.exam.open, state.exam.device_lacks)
        offered_for = (state.station, state.box.installed, exam, state.preview is None)
        if offered_for != self._offered_for:
            self._offered_for = offered_for
            self._front.refresh_bindings()

    def _draw_banner(self) -> None:
        """Shows the most urgent message, unless the page in front shows it itself."""
        state = self.link.state
        if isinstance(self._front, HealthPage):
            state = replace(state, faults=())
        elif isinstance(self._front, QueuePage):
            problems = {job.problem for job in state.queue.jobs}
            state = replace(state, faults=tuple(one for one in state.faults if one not in problems))
        elif isinstance(self._front, NetworkPage):
            state = replace(state, network=replace(state.network, on_trial=None))
        words, background = header.banner(state, self.link.problem, self.look)
        self._banner.display = bool(words)
        self._banner.styles.background = background
        self._banner.set(plain(words))
        # An entry arrives a moment before the state with which the banner or the page shows it.
        is_on_page = self._said_entry and self._front.shows(self._said_entry)
        alarms = (words, *set(self.link.state.faults).difference(state.faults))
        if is_on_page or (self._said and any(self._said in alarm for alarm in alarms)):
            self.say("")
