"""The help that `?` shows. It is made from the key bindings, so it cannot differ from them."""

from collections.abc import Sequence
from typing import Any

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.widget import Widget

from appliance.tui._keymap import COMMON_KEYS, explained, help_rows
from appliance.tui.look import Look, lines, plain
from appliance.tui.pages.facts import facts_text
from appliance.tui.rows import Rows

_KEY_WIDTH = 11


def keys_of(place: Widget) -> list[Binding]:
    """Returns the keys of a page or dialog and of its parts, without the common keys."""
    nodes: list[Any] = [*place.walk_children(), place]
    common = (*COMMON_KEYS, *Rows.BINDINGS)
    found = (binding for node in nodes for binding in explained(node.BINDINGS))
    return [binding for binding in dict.fromkeys(found) if binding not in common]


def help_text(place: Widget, common: Sequence[BindingType], look: Look, width: int) -> Text:
    """Returns the keys of a page or dialog, with those that do nothing now set apart."""
    active = {(name, found.binding.action) for name, found in place.screen.active_bindings.items()}
    own = keys_of(place)
    usable = [binding for binding in own if (binding.key.split(",")[0], binding.action) in active]
    sections: Sequence[tuple[str, Sequence[BindingType], str]] = (
        ("Here", usable, ""),
        ("Everywhere", (*common, *Rows.BINDINGS), ""),
        ("Not available at the moment", [one for one in own if one not in usable], look.faint),
    )
    parts = []
    for heading, bindings, style in sections:
        rows = [(_listed(names), plain((words, style))) for names, words in help_rows(bindings)]
        if rows:
            parts += [
                plain((heading, f"bold {look.bright}")),
                facts_text(rows, look, width),
                Text(),
            ]
    return lines(*parts[:-1])


def _listed(names: list[str]) -> str:
    words = f"{names[0]} to {names[-1]}" if names[0].isdigit() else ", ".join(names)
    return f" {words}".ljust(_KEY_WIDTH)
