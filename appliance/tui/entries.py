"""Formats and colours the entries of the trace and of an exam's record."""

from collections.abc import Iterable

from rich.text import Text

from appliance.control.state import Traced
from appliance.control.words import entry_words
from appliance.exam.record import EntryKind
from appliance.tui.look import Look, lines, plain


def entry_style(traced: Traced, look: Look) -> str:
    """Returns the style for a step, a warning or an error, and "" for any other entry."""
    return {
        EntryKind.STEP: look.bright,
        EntryKind.WARNING: look.warning,
        EntryKind.ERROR: look.bad,
    }.get(traced.kind, "")


def clock(traced: Traced) -> str:
    """Returns the entry's time of day, to the millisecond."""
    return f"{traced.time:%H:%M:%S.%f}"[:-3]


def record_text(entries: Iterable[Traced], look: Look) -> Text:
    """Returns one line for each entry: its time and its text."""

    def line(traced: Traced) -> Text:
        words = entry_words(traced.entry())
        return plain((clock(traced), look.faint), (f" {words}", entry_style(traced, look)))

    return lines(*map(line, entries))


def detail_text(traced: Traced, detail: Iterable[str], look: Look) -> Text:
    """Returns an entry followed by its lines of detail.

    A line that has no value (no colon) and is not indented is coloured as a heading.
    """
    rows = [(entry_words(traced.entry()).strip(), entry_style(traced, look) or look.bright)]
    rows += [(line, "" if ":" in line or line.startswith(" ") else look.accent) for line in detail]
    return lines(*map(plain, rows))
