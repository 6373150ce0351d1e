"""Names and values, one pair to a line."""

from collections.abc import Sequence

from rich.text import Text

from appliance.tui.look import Look, lines, plain


def facts_text(facts: Sequence[tuple[str, str | Text]], look: Look) -> Text:
    width = max((len(name) for name, _ in facts), default=0) + 2
    return lines(
        *(
            plain((name.ljust(width), look.accent))
            + (value if isinstance(value, Text) else plain(value))
            for name, value in facts
        )
    )
