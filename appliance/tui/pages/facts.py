"""Lays out names and their values in two columns."""

from collections.abc import Sequence

from rich.text import Text

from appliance.tui.look import Look, lines, plain


def facts_text(facts: Sequence[tuple[str, str | Text]], look: Look) -> Text:
    """Returns one line for each (name, value) pair, with the values aligned."""
    width = max((len(name) for name, _ in facts), default=0) + 2
    rows = []
    for name, value in facts:
        text = value if isinstance(value, Text) else plain(value)
        rows.append(plain((name.ljust(width), look.accent)) + text)
    return lines(*rows)
