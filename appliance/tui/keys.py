"""Hands keys to the screen one at a time.

Textual sends a key to whatever has the focus when it arrives. Over a slow link "/eve" arrives in
one piece, before "/" has opened the filter, and the "e" would press the exam button.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from textual.app import App
from textual.dom import DOMNode
from textual.events import Event

# A widget that is being removed never answers.
_PATIENCE = 0.5


class KeyQueue:
    def __init__(self, app: App[None]) -> None:
        self._app = app
        self._keys: asyncio.Queue[Event] = asyncio.Queue()

    def add(self, key: Event) -> None:
        self._keys.put_nowait(key)

    async def run(self, deliver: Callable[[Event], Awaitable[None]]) -> None:
        app = self._app
        while True:
            app.call_later(deliver, await self._keys.get())
            await _caught_up(app)
            # Once for the key on its way up, and once for the dialog or focus that it led to.
            for _ in range(2):
                for node in (app.focused or app.screen).ancestors_with_self:
                    await _caught_up(node)


async def _caught_up(node: DOMNode) -> None:
    reached = asyncio.Event()
    if node.call_later(reached.set):
        with suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE):
                await reached.wait()
