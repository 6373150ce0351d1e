"""The screen's connection to the daemon, which reconnects whenever it is lost."""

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
    """Keeps a copy of the daemon's state, sends requests, and calls its `on_*` callbacks."""

    def __init__(self, state_folder: Path) -> None:
        self.state = State()
        # Why there is no connection. Empty while connected.
        self.problem = "Connecting to the daemon ..."
        # Whether the last snapshot arrived while already connected, as happens after a wipe.
        self.started_over = False
        self.on_state: Callable[[], None] = lambda: None
        self.on_snapshot: Callable[[], None] = lambda: None
        self.on_progress: Callable[[str], None] = lambda words: None
        # The second argument is False for an entry that was in the trace before we connected.
        self.on_entry: Callable[[Traced, bool], None] = lambda traced, new: None
        self._folder, self._numbers = state_folder, count(1)
        self._writer: asyncio.StreamWriter | None = None
        self._pending: dict[int, asyncio.Future[dict[str, Any]]] = {}

    async def run(self) -> None:
        """Connects and handles the daemon's messages, reconnecting until it is cancelled."""
        while True:
            try:
                await self._connect_and_read()
                self.problem = "The daemon has stopped."
            except StandinError as error:
                self.problem = str(error)
            except (OSError, ValueError) as error:
                self.problem = f"Lost the daemon: {error}."
            finally:
                self._disconnect()
            self.problem += " This screen keeps trying."
            self.on_state()
            await asyncio.sleep(_RETRY_SECONDS)

    async def ask(self, request: Request[Reply]) -> Reply:
        """Sends a request and returns the reply.

        Raises StandinError if the daemon refuses the request or is not connected.
        """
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
        self._pending[number] = asyncio.get_running_loop().create_future()
        return self._pending[number]

    async def _connect_and_read(self) -> None:
        connection = open_socket(self._folder)
        reader, self._writer = await asyncio.open_unix_connection(
            sock=connection, limit=_LONGEST_LINE
        )
        if not (hello := await reader.readline()):
            return
        wire.check_hello(json.loads(hello))
        watching = self._send(Watch())
        while (line := await reader.readline()).endswith(b"\n"):
            self._handle(json.loads(line), watching.done())

    def _handle(self, message: dict[str, Any], live: bool) -> None:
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
            future = self._pending.pop(message["id"], None)
            if future and not future.done():
                future.set_result(message)

    def _disconnect(self) -> None:
        if self._writer:
            self._writer.close()
        lost = {"type": "error", "exit_status": 1, "message": "Lost the daemon before it replied."}
        for future in self._pending.values():
            if not future.done():
                future.set_result(lost)
        self._writer, self._pending = None, {}
