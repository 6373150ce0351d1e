"""General dialogs: a yes-or-no question, a viewer for text or a picture, and a chooser."""

from collections.abc import Callable, Sequence
from typing import ClassVar, Generic

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical, VerticalScroll
from textual.widget import Widget
from textual.widgets import Footer, Static

from appliance.tui._dialog import Dialog, KeysFooter
from appliance.tui._keymap import key
from appliance.tui.look import lines, plain
from appliance.tui.rows import Item, Rows


def keys_footer() -> Footer:
    """Returns the footer that lists the available keys."""
    return KeysFooter(show_command_palette=False, compact=True)


class Question(Dialog):
    """A dialog that asks a yes-or-no question, and calls `if_yes` after a yes."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("y", "yes", "", "Answers yes"),
        key("n,escape", "dismiss", "", "Answers no"),
    ]

    def __init__(self, words: str, if_yes: Callable[[], None], details: Sequence[str] = ()) -> None:
        super().__init__()
        self._words, self._if_yes, self._details = words, if_yes, details

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog question") as dialog:
            dialog.border_subtitle = plain("y: yes    n: no")
            yield Static(lines(*map(plain, (self._words, *self._details))))
        yield keys_footer()

    def action_yes(self) -> None:
        self.dismiss()
        self._if_yes()


class Viewer(Dialog):
    """A dialog for a scrolling text or a picture. It covers all but the title line."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("escape,q,enter", "dismiss", "Back", "Goes back"),
    ]

    def __init__(self, heading: str, content: Text | Widget) -> None:
        super().__init__()
        self._heading, self._content = heading, content

    def compose(self) -> ComposeResult:
        content = self._content
        yield Vertical(
            Static(plain(self._heading), classes="bar"),
            VerticalScroll(Static(content)) if isinstance(content, Text) else content,
            classes="whole-screen",
        )
        yield keys_footer()


class Chooser(Viewer, Generic[Item]):
    """A dialog that shows a table, and calls `then` with the item that the user chooses."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "choose", "Choose", "Chooses the row"),
        key("escape,q", "dismiss", "Back", "Goes back"),
    ]

    def __init__(self, heading: str, rows: Rows[Item], then: Callable[[Item], None]) -> None:
        super().__init__(heading, rows)
        self._rows, self._then = rows, then

    def action_choose(self) -> None:
        self.dismiss()
        if (item := self._rows.current) is not None:
            self._then(item)
