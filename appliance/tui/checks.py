"""The site check as a dialog, for a program that shows it over a screen of its own."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical

from appliance.tui._dialog import Dialog
from appliance.tui._keymap import key
from appliance.tui.dialogs import keys_footer
from appliance.tui.pages._check import CheckPage


class CheckScreen(Dialog):
    """Shows the Check page as a dialog, and passes its actions on to that page."""

    BINDINGS: ClassVar[list[BindingType]] = [key("escape,q", "dismiss", "Back", "Goes back")]

    def __init__(self) -> None:
        super().__init__()
        self._page = CheckPage()

    def compose(self) -> ComposeResult:
        yield Vertical(self._page, classes="whole-screen")
        yield keys_footer()

    def on_mount(self) -> None:
        self._page.enter()

    def on_unmount(self) -> None:
        self._page.stop_listening()

    def on_rows_moved(self) -> None:
        self._page.draw()

    def action_run(self, with_film: bool) -> None:
        self._page.action_run(with_film)

    def action_evidence(self) -> None:
        self._page.action_evidence()

    def action_left_behind(self) -> None:
        self._page.action_left_behind()

    def action_save(self) -> None:
        self._page.action_save()
