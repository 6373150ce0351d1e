"""The screen's connection to the daemon, which it makes again whenever it is lost."""

import asyncio
import json
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, get_type_hints

from appliance.control import wire
from appliance.control.client import open_socket
from appliance.control.requests import Reply, Request, Watch
from appliance.control.state import State, Traced
from appliance.errors import StandinError

_LONGEST_LINE = 256 << 20
_RETRY_SECONDS = 0.5
_SECTIONS = get_type_hints(State)


class DaemonConnection:
    def __init__(self, state_folder: Path) -> None:
        self.state = State()
        # Why there is no connection, or empty while there is one.
        self.problem = "Connecting to the daemon ..."
        # The last snapshot came on a standing connection, as it does after a wipe.
        self.started_over = False
        self.on_state: Callable[[], None] = lambda: None
        self.on_snapshot: Callable[[], None] = lambda: None
        self.on_progress: Callable[[str], None] = lambda words: None
        # Also told whether the entry is new, or was in the trace before we connected.
        self.on_entry: Callable[[Traced, bool], None] = lambda traced, new: None
        self._folder, self._numbers = state_folder, count(1)
        self._writer: asyncio.StreamWriter | None = None
        self._waiting: dict[int, asyncio.Future[dict[str, Any]]] = {}

    async def run(self) -> None:
        while True:
            try:
                await self._converse()
                self.problem = "The daemon has stopped."
            except StandinError as error:
                self.problem = str(error)
            except (OSError, ValueError) as error:
                self.problem = f"Lost the daemon: {error}."
            finally:
                self._hang_up()
            self.problem += " This screen keeps trying."
            self.on_state()
            await asyncio.sleep(_RETRY_SECONDS)

    async def ask(self, request: Request[Reply]) -> Reply:
        if self.problem:
            raise StandinError("Not connected to the daemon.")
        message = await self._send(request)
        if message["type"] == "error":
            raise wire.error_of(message)
        reply: Reply = wire.typed(request.reply_shape, message["value"])
        return reply

    def _send(self, request: Request[Any]) -> asyncio.Future[dict[str, Any]]:
        assert self._writer, "only sent while connected"
        number = next(self._numbers)
        self._writer.write(wire.request_line(number, request.request_name, request))
        self._waiting[number] = asyncio.get_running_loop().create_future()
        return self._waiting[number]

    async def _converse(self) -> None:
        connection = open_socket(self._folder)
        reader, self._writer = await asyncio.open_unix_connection(
            sock=connection, limit=_LONGEST_LINE
        )
        if not (hello := await reader.readline()):
            return
        wire.check_hello(json.loads(hello))
        watching = self._send(Watch())
        while (line := await reader.readline()).endswith(b"\n"):
            self._take(json.loads(line), watching.done())

    def _take(self, message: dict[str, Any], live: bool) -> None:
        kind = message["type"]
        if kind in ("snapshot", "change"):
            sections = {
                name: wire.typed(_SECTIONS[name], value)
                for name, value in message["state"].items()
                if name in _SECTIONS
            }
            was_connected = not self.problem
            self.state, self.problem = replace(self.state, **sections), ""
            if kind == "snapshot":
                self.started_over = was_connected
                self.on_snapshot()
            self.on_state()
        elif kind == "entry":
            self.on_entry(wire.typed(Traced, message["entry"]), live)
        elif kind == "progress":
            self.on_progress(message["words"])
        elif kind in ("reply", "error"):
            waiting = self._waiting.pop(message["id"], None)
            if waiting and not waiting.done():
                waiting.set_result(message)

    def _hang_up(self) -> None:
        if self._writer:
            self._writer.close()
        lost = {"type": "error", "exit_status": 1, "message": "The daemon went away meanwhile."}
        for waiting in self._waiting.values():
            if not waiting.done():
                waiting.set_result(lost)
        self._writer, self._waiting = None, {}
