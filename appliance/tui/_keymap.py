"""Declares keys. One declaration gives a key's action, its label in the footer and its help."""

from collections.abc import Iterable

from textual.binding import Binding, BindingType

_NAMES = {
    "escape": "Esc",
    "slash": "/",
    "question_mark": "?",
    "pageup": "PgUp",
    "pagedown": "PgDn",
}


def key(keys: str, action: str, label: str, help: str, *, priority: bool = False) -> Binding:
    """Returns a binding that `?` explains with `help`. The footer lists it if it has a `label`."""
    return Binding(keys, action, label, show=bool(label), priority=priority, tooltip=help)


# The keys that work on every page and in every dialog, except while a field takes them as text.
COMMON_KEYS: list[BindingType] = [
    *(key(digit, f"app.page_number({digit})", "", "Goes to that page") for digit in "0123456789"),
    key("m", "app.more", "", "Shows the whole of each message or chosen row that is cut short"),
    key("question_mark,f1", "app.help", "Help", "Lists the keys. In a field, only F1 does"),
]


def explained(bindings: Iterable[BindingType]) -> list[Binding]:
    """Returns the bindings that have a help text."""
    return [binding for binding in bindings if isinstance(binding, Binding) and binding.tooltip]


def help_rows(bindings: Iterable[BindingType]) -> list[tuple[list[str], str]]:
    """Returns each help text with the names of its keys."""
    rows: dict[str, list[str]] = {}
    for binding in explained(bindings):
        rows.setdefault(binding.tooltip, []).extend(map(key_name, binding.key.split(",")))
    return [(list(dict.fromkeys(names)), words) for words, names in rows.items()]


def key_name(name: str) -> str:
    """Returns the name on the keyboard for one of Textual's key names."""
    return _NAMES.get(name) or (name.title() if len(name) > 1 else name)
