"""The entries of a record, as the screen colours them."""

from collections.abc import Iterable

from rich.text import Text

from appliance.control.state import Traced
from appliance.control.words import entry_words
from appliance.exam.record import EntryKind
from appliance.tui.look import Look, lines, plain


def entry_style(traced: Traced, look: Look) -> str:
    return {
        EntryKind.STEP: look.bright,
        EntryKind.WARNING: look.warning,
        EntryKind.ERROR: look.bad,
    }.get(traced.kind, "")


def clock(traced: Traced) -> str:
    return f"{traced.time:%H:%M:%S.%f}"[:-3]


def record_text(entries: Iterable[Traced], look: Look) -> Text:
    return lines(
        *(
            plain(
                (clock(one), look.faint), (f" {entry_words(one.entry())}", entry_style(one, look))
            )
            for one in entries
        )
    )


def detail_text(traced: Traced, detail: Iterable[str], look: Look) -> Text:
    """A line with no value in it is a heading."""
    return lines(
        plain((entry_words(traced.entry()).strip(), entry_style(traced, look) or look.bright)),
        *(
            plain((line, "" if ":" in line or line.startswith(" ") else look.accent))
            for line in detail
        ),
    )
