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
        kept, room = [one for one in keys if one.action == "app.help"], self.app.size.width
        helps = len(kept)
        for one in keys:
            if one not in kept and _width([*kept, one], 1) <= room:
                kept.insert(len(kept) - helps, one)
        # Two spaces separate the keys if there is room for them, and otherwise one.
        self.set_class(_width(kept, 2) > room, "tight")
        return kept

    def on_resize(self) -> None:
        self.call_after_refresh(self.recompose)


def _width(keys: list[Any], gap: int) -> int:
    return 1 + sum(cell_len(f"{one.key_display} {one.description}") + gap for one in keys) - gap
