"""The screen in this process, driven by keys and read as text."""

import asyncio
import functools
import html
import inspect
import re
import time
from contextlib import asynccontextmanager

from appliance.tui.app import StandinScreen
from appliance.tui.look import MODERN


class Driver:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def text(self):
        picture = self.app.export_screenshot(simplify=True)
        rows = {}
        for y, words in re.findall(
            r'<text class="[^"]*-r\d+" x="[^"]*" y="([^"]*)".*?>(.*?)</text>', picture
        ):
            rows[y] = rows.get(y, "") + html.unescape(words).replace("\xa0", " ")
        return "\n".join(rows.values())

    async def keys(self, *keys):
        await self.pilot.press(*keys)

    async def sees(self, *words, without=None):
        deadline = time.monotonic() + 60
        while True:
            await self.pilot.pause()
            text = self.text
            if all(word in text for word in words) and not (without and without in text):
                return
            assert time.monotonic() < deadline, f"never saw {words} without {without} in:\n{text}"
            await asyncio.sleep(0.02)


@asynccontextmanager
async def screen(link, look=MODERN, size=(80, 24)):
    async with StandinScreen(link, look).run_test(size=size) as pilot:
        yield Driver(pilot)


def journey(test):
    """Lets a test be a coroutine."""

    @functools.wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(test(*arguments, **fixtures))

    del run.__wrapped__
    run.__signature__ = inspect.signature(test)
    return run
