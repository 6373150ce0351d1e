"""A table that draws only its visible rows, so that 5,000 rows cost no more than 20."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from rich.text import Text
from textual import events
from textual.binding import BindingType
from textual.message import Message
from textual.widget import Widget

from appliance.tui._keymap import key
from appliance.tui._layout import widened, wrapped
from appliance.tui.look import fitted, lines, plain
from appliance.tui.shell import shell_of

Item = TypeVar("Item")
# In a table with no more rows than this, the columns take the widths that their cells need.
_MOST_MEASURED = 100


class Column(NamedTuple):
    """A column's heading and least width, and how it adapts to the width of the table."""

    heading: str
    width: int
    # The column's share of the table's spare width.
    grow: int = 0
    # The column is left out if the table is narrower than this.
    needs: int = 0


class Rows(Widget, Generic[Item], can_focus=True):
    """A table of items with a cursor.

    `cells` gives an item's cells. `key` identifies an item, so that the cursor can follow it when
    the items change.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        key("up", "move(-1)", "", "Moves through a list or a text by a line"),
        key("down", "move(1)", "", "Moves through a list or a text by a line"),
        key("pageup", "turn(-1)", "", "Moves by a screenful"),
        key("pagedown", "turn(1)", "", "Moves by a screenful"),
        key("home", "move(-1000000)", "", "Moves to the start or the end"),
        key("end", "move(1000000)", "", "Moves to the start or the end"),
    ]

    class Moved(Message):
        """Posted when the user moves the cursor."""

    def __init__(
        self,
        columns: Sequence[Column],
        cells: Callable[[Item], Sequence[str | tuple[str, str]]],
        key: Callable[[Item], Hashable],
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self._columns, self._cells, self._key = columns, cells, key
        self.items: Sequence[Item] = ()
        self.cursor: int | None = None
        self.when_empty = ""
        self._top = 0

    @property
    def current(self) -> Item | None:
        """The item under the cursor, if any."""
        return None if self.cursor is None else self.items[self.cursor]

    def show(self, items: Sequence[Item]) -> None:
        """Replaces the items. The cursor follows its item, or keeps its row if the item is gone."""
        current, position = self.current, self.cursor or 0
        self.items = items
        self.point_at(None if current is None else self._key(current))
        if self.cursor is None and items:
            self.cursor = min(position, len(items) - 1)

    def point_at(self, key: Hashable) -> None:
        """Puts the cursor on the item with this key, or removes the cursor if there is none."""
        matches = (index for index, item in enumerate(self.items) if self._key(item) == key)
        self.cursor = next(matches, None)
        self.refresh()

    def whole_row(self) -> list[tuple[str, Text]]:
        """Returns the heading and the whole text of each cell of the row under the cursor."""
        cells = map(plain, () if self.current is None else self._cells(self.current))
        pairs = zip(self._columns, cells, strict=False)
        return [(column.heading, cell) for column, cell in pairs if column.heading]

    def action_move(self, steps: int) -> None:
        if self.items:
            start = -1 if self.cursor is None else self.cursor
            self.cursor = max(0, min(start + steps, len(self.items) - 1))
            self.refresh()
            self.post_message(self.Moved())

    def action_turn(self, pages: int) -> None:
        self.action_move(pages * self._page_size)

    def on_click(self, event: events.Click) -> None:
        if 0 < event.y <= len(self.items) - self._top:
            self.cursor = self._top + event.y - 1
            self.action_move(0)

    def on_mouse_scroll_down(self) -> None:
        self.action_move(3)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-3)

    def render(self) -> Text:
        look, page_size = shell_of(self).look, self._page_size
        if self.cursor is not None:
            self._top = min(max(self._top, self.cursor - page_size + 1), self.cursor)
        self._top = max(0, min(self._top, len(self.items) - page_size))
        widths = self._widths()
        drawn = [self._heading(widths)]
        for index in range(self._top, min(self._top + page_size, len(self.items))):
            drawn.append(self._line(self._cells(self.items[index]), widths))
            if index == self.cursor:
                drawn[-1].stylize(look.lit(look.cursor))
        if not self.items:
            words = wrapped(plain((self.when_empty, look.faint)), self.size.width - 2)
            drawn += [*[Text()] * (page_size > 3), *(plain(" ") + line for line in words)]
        return lines(*drawn)

    @property
    def _page_size(self) -> int:
        return max(1, self.size.height - 1)

    def _heading(self, widths: list[int]) -> Text:
        heading = self._line([column.heading for column in self._columns], widths)
        if len(self.items) > self._page_size:
            position = f" {(self.cursor or 0) + 1}/{len(self.items)} "
            heading.truncate(self.size.width - len(position))
            heading.append(position)
        heading.stylize(shell_of(self).look.accent)
        return heading

    def _widths(self) -> list[int]:
        """Returns the width of each column, with 0 for a column that is left out."""
        shown = [column.needs <= self.size.width for column in self._columns]
        room = self.size.width - 1 - sum(shown)
        columns = [
            column if is_shown else Column("", 0)
            for column, is_shown in zip(self._columns, shown, strict=True)
        ]
        widths = [column.width for column in columns]
        if 0 < len(self.items) <= _MOST_MEASURED:
            rows = ([column.heading for column in columns], *map(self._cells, self.items))
            longest = (
                max(plain(cell).cell_len for cell in cells) for cells in zip(*rows, strict=True)
            )
            wanted = [
                min(width, 1) and max(need, 1) for width, need in zip(widths, longest, strict=True)
            ]
            # A column gives up room that it does not need only if nothing is cut after that.
            if sum(wanted) <= room < sum(map(max, widths, wanted)):
                widths = wanted
            widths = widened(widths, wanted, room)
        spare, shares = max(0, room - sum(widths)), sum(column.grow for column in columns) or 1
        return [
            width + spare * column.grow // shares
            for width, column in zip(widths, columns, strict=True)
        ]

    def _line(self, cells: Sequence[str | tuple[str, str]], widths: list[int]) -> Text:
        columns = zip(cells, widths, strict=True)
        parts = [fitted(plain(cell), width) for cell, width in columns if width]
        line = Text(" ").join([Text(), *parts])
        line.truncate(self.size.width, pad=True)
        return line
