"""What every page and dialog may use: the daemon, the look, and the line for notices."""

from collections import deque
from collections.abc import Callable
from typing import Any, cast

from rich.text import Text
from textual.app import App
from textual.containers import Vertical
from textual.dom import DOMNode
from textual.widgets import Static

from appliance.control.requests import Reply, Request
from appliance.control.state import TRACE_KEPT, State, Traced
from appliance.errors import StandinError
from appliance.tui.connection import DaemonConnection
from appliance.tui.look import Look, plain


class Shell(App[None]):
    def __init__(self, link: DaemonConnection, look: Look) -> None:
        self.link, self.look = link, look
        self.trace: deque[Traced] = deque(maxlen=TRACE_KEPT)
        self.notice = Label(id="notice")
        super().__init__()

    def say(self, words: str, style: str = "") -> None:
        self.notice.set(plain((" ".join(words.splitlines()), style)))

    def ask(self, request: Request[Reply], then: Callable[[Reply], Any] | None = None) -> None:
        """Returns at once. A refusal becomes the notice."""

        async def asking() -> None:
            try:
                reply = await self.link.ask(request)
            except StandinError as error:
                self.say(str(error), self.look.bad)
            else:
                if then:
                    then(reply)

        self.run_worker(asking())

    def go_to(self, page: str) -> None:
        raise NotImplementedError


def shell_of(node: DOMNode) -> Shell:
    return cast(Shell, node.app)


class Label(Static):
    """Takes only Text, so never markup, and does no work when it is given the same again."""

    _shown: Text | None = None

    def set(self, text: Text) -> None:
        if text != self._shown:
            self._shown = text
            self.update(text)


class Page(Vertical):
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
        return self.query_one(f"#{name}", Label)

    def enter(self) -> None:
        """It has come to the front."""
        next(iter(self.query("Rows")), self).focus()
        self.draw()

    def draw(self) -> None:
        """Called only while it is in front."""
        raise NotImplementedError

    def on_resize(self) -> None:
        self.draw()
