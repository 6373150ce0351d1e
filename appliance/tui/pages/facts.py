"""Lays out names and their values in two columns."""

from collections.abc import Sequence

from rich.text import Text

from appliance.tui._layout import wrapped
from appliance.tui.look import Look, lines, plain


def facts_text(facts: Sequence[tuple[str, str | Text]], look: Look, width: int = 0) -> Text:
    """Returns a line for each (name, value) pair, with the values aligned.

    With a `width`, a long value goes on in its own column on further lines.
    """
    indent = max((len(name) for name, _ in facts), default=0) + 2
    rows = []
    for name, value in facts:
        text = value if isinstance(value, Text) else plain(value)
        for index, line in enumerate(wrapped(text, width - indent) if width > indent else [text]):
            rows.append(plain((("" if index else name).ljust(indent), look.accent)) + line)
    return lines(*rows)
