"""Fits text and columns into the room that the terminal has."""

from collections.abc import Iterator, Sequence
from io import StringIO

from rich.console import Console
from rich.text import Text

# Rich needs a console to wrap text, but writes nothing to it.
_CONSOLE = Console(file=StringIO())


def wrapped(text: Text, width: int) -> Iterator[Text]:
    """Yields the lines of `text`, each broken at spaces so that it fits in `width`."""
    for line in text.split(allow_blank=True):
        if line.cell_len <= width:
            yield line
        else:
            line.rstrip()
            yield from line.wrap(_CONSOLE, max(width, 2), overflow="fold")


def widened(widths: Sequence[int], wanted: Sequence[int], room: int) -> list[int]:
    """Returns `widths`, grown towards `wanted` while their sum is below `room`.

    They grow in step, so that one long text does not take the room of several short ones.
    """
    grown = list(widths)
    while short := [index for index, width in enumerate(grown) if width < wanted[index]]:
        if (spare := room - sum(grown)) <= 0:
            break
        for index in short[:spare]:
            grown[index] += 1
    return grown


def shared_out(least: Sequence[int], wanted: Sequence[int], room: int) -> list[int]:
    """Returns the widths of cells that fill `room`: equal if that cuts nothing, else by need."""
    even = room // len(least)
    if even >= max(*least, *wanted):
        return [even] * len(least)
    widths = widened(least, wanted, room)
    return widened(widths, [even] * len(least), room)
