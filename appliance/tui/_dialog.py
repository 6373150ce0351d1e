"""What all dialogs and pages share: the common keys, and the footer that lists keys."""

from typing import Any, ClassVar

from rich.cells import cell_len
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.screen import ModalScreen
from textual.widgets import Footer

from appliance.tui._keymap import COMMON_KEYS


class Dialog(ModalScreen[None]):
    """The base class of dialogs. A modal screen hides the application's keys, so it has its own."""

    BINDINGS: ClassVar[list[BindingType]] = COMMON_KEYS


class KeysFooter(Footer):
    """A footer that ends with the key for help, and leaves out whole keys that do not fit."""

    def compose(self) -> ComposeResult:
        keys: list[Any] = list(super().compose())
        keys.sort(key=lambda one: one.action == "app.help")
        room = self.app.size.width
        # Two spaces separate the keys if there is room for them, and otherwise one.
        self.set_class(_width(keys, 2) > room, "tight")
        while len(keys) > 1 and _width(keys, 1) > room:
            del keys[-2]
        return keys

    def on_resize(self) -> None:
        self.call_after_refresh(self.recompose)


def _width(keys: list[Any], gap: int) -> int:
    return 1 + sum(cell_len(f"{one.key_display} {one.description}") + gap for one in keys) - gap
