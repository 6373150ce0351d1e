"""The base classes of the application and its pages, with what pages and dialogs share."""

from collections import deque
from collections.abc import Callable
from itertools import islice
from typing import Any, cast

from rich.text import Text
from textual.app import App
from textual.containers import Vertical
from textual.dom import DOMNode
from textual.geometry import Size
from textual.widgets import Static

from appliance.control.requests import Reply, Request
from appliance.control.state import TRACE_KEPT, State, Traced
from appliance.errors import StandinError
from appliance.tui._layout import wrapped
from appliance.tui.connection import DaemonConnection
from appliance.tui.look import Look, lines, plain

_CUT_MARK = "… (m shows all)"


class Shell(App[None]):
    """The application as pages and dialogs use it: connection, look, trace and notice line."""

    def __init__(self, link: DaemonConnection, look: Look) -> None:
        self.link, self.look = link, look
        self.trace: deque[Traced] = deque(maxlen=TRACE_KEPT)
        self.notice = Label(id="notice")
        super().__init__()

    def say(self, words: str, style: str = "") -> None:
        """Shows a message on the notice line."""
        self.notice.set(plain((" ".join(words.splitlines()), style)))

    def ask(self, request: Request[Reply], then: Callable[[Reply], Any] | None = None) -> None:
        """Sends a request in the background, and calls `then` with the reply.

        An error is shown on the notice line instead.
        """

        async def send() -> None:
            try:
                reply = await self.link.ask(request)
            except StandinError as error:
                self.say(str(error), self.look.bad)
            else:
                if then:
                    then(reply)

        self.run_worker(send())

    def go_to(self, page: str) -> None:
        """Brings the page with this title to the front."""
        raise NotImplementedError


def shell_of(node: DOMNode) -> Shell:
    """Returns the application that a widget or dialog belongs to."""
    return cast(Shell, node.app)


class Label(Static):
    """A widget that shows Text, never markup, and is redrawn only when the text changes.

    A text that is too long for the widget ends with a mark that says so.
    """

    _shown: Text | None = None

    def set(self, text: Text) -> None:
        if text != self._shown:
            self._shown = text
            self.update(text)

    def cut_text(self) -> Text | None:
        """Returns the whole text if the widget shows only a part of it, and otherwise None."""
        return self._shown if len(self._lines()) > self.size.height > 0 else None

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return sum(1 for _ in wrapped(self._shown, width)) if self._shown else 0

    def render(self) -> Text:
        rows, (width, height) = self._lines(), self.size
        if len(rows) > height > 0:
            last = rows[height - 1].copy()
            last.truncate(max(0, width - len(_CUT_MARK)), overflow="crop")
            last.rstrip()
            rows[height - 1 :] = [last + plain((_CUT_MARK, shell_of(self).look.warning))]
        return lines(*rows)

    def _lines(self) -> list[Text]:
        """Returns the lines that fit, and one more if there is one."""
        return list(islice(wrapped(self._shown or Text(), self.size.width), self.size.height + 1))


class Page(Vertical):
    """The base class of a page. `title` is the text of its tab."""

    title = ""

    @property
    def shell(self) -> Shell:
        return shell_of(self)

    @property
    def state(self) -> State:
        return self.shell.link.state

    @property
    def look(self) -> Look:
        return self.shell.look

    def label(self, name: str) -> Label:
        """Returns the page's Label that has the ID `name`."""
        return self.query_one(f"#{name}", Label)

    def enter(self) -> None:
        """Sets the focus and draws the page. Called when the page comes to the front."""
        next(iter(self.query("Rows, VerticalScroll")), self).focus()
        self.draw()

    def draw(self) -> None:
        """Updates the page from the daemon's state. Called only while the page is in front."""
        raise NotImplementedError

    def shows(self, traced: Traced) -> bool:
        """Whether the page takes care of this new entry, so that the notice line leaves it out."""
        return False

    def on_resize(self) -> None:
        self.draw()
