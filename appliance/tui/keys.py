"""Delivers keys to the screen one at a time.

Textual sends a key to the widget that has the focus when the key arrives. Over a slow connection,
"/eve" arrives in one piece, before "/" has opened the filter, so the "e" would press the exam
button.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from textual.app import App
from textual.dom import DOMNode
from textual.events import Event

# How long to wait for a widget, since a widget that is being removed never answers.
_TIMEOUT_SECONDS = 0.5


class KeyQueue:
    """Holds each key back until the key before it has taken effect."""

    def __init__(self, app: App[None]) -> None:
        self._app = app
        self._keys: asyncio.Queue[Event] = asyncio.Queue()

    def add(self, key: Event) -> None:
        self._keys.put_nowait(key)

    async def run(self, deliver: Callable[[Event], Awaitable[None]]) -> None:
        """Passes the queued keys to `deliver`, until it is cancelled."""
        app = self._app
        while True:
            app.call_later(deliver, await self._keys.get())
            await _caught_up(app)
            # Wait once for the key to bubble up, and once for the dialog or focus that it led to.
            for _ in range(2):
                for node in (app.focused or app.screen).ancestors_with_self:
                    await _caught_up(node)


async def _caught_up(node: DOMNode) -> None:
    """Waits until `node` has handled the messages that are in its queue now."""
    reached = asyncio.Event()
    if node.call_later(reached.set):
        with suppress(TimeoutError):
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                await reached.wait()
