"""A client that asks the daemon one thing at a time."""

import json
import socket
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self

from appliance.config.paths import INSTALLED_PROGRAM, SYSTEM_STATE
from appliance.control import wire
from appliance.errors import StandinError
from appliance.exam.record import Entry

if TYPE_CHECKING:
    from appliance.control.requests import Reply, Request

_HELLO_SECONDS = 10


class Connection(Protocol):
    """Takes requests: a Client of the daemon, or an InProcessConnection where none runs."""

    def call(self, request: "Request[Reply]", payload: bytes = b"") -> "Reply": ...


class NoDaemon(StandinError):
    def __init__(self, state: Path) -> None:
        if state == SYSTEM_STATE and INSTALLED_PROGRAM.exists():
            super().__init__("The daemon is not running yet. It starts by itself.")
        else:
            super().__init__(f"No daemon is running in {state}. Start one with `standin run`.")


@dataclass
class Callbacks:
    """Hear what a request has to say before it is answered."""

    entry: Callable[[int | None, Entry], None] = lambda exam, entry: None
    progress: Callable[[str], None] = lambda words: None


def open_socket(state: Path) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(_HELLO_SECONDS)
    try:
        with wire.socket_address(state) as address:
            connection.connect(address)
    except OSError as error:
        connection.close()
        if isinstance(error, FileNotFoundError | NotADirectoryError | ConnectionRefusedError):
            raise NoDaemon(state) from None
        advice = " Only its group may: add this user to it." * isinstance(error, PermissionError)
        raise StandinError(
            f"Cannot reach the daemon in {state}: {error.strerror or error}.{advice}"
        ) from error
    return connection


class Client:
    def __init__(self, state: Path, callbacks: Callbacks | None = None) -> None:
        """Raises NoDaemon."""
        self._state, self._callbacks = state, callbacks or Callbacks()
        self._numbers = count(1)
        self._half_sent = False
        self._connect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._socket.close()

    def call(self, request: "Request[Reply]", payload: bytes = b"") -> "Reply":
        reply: Reply = wire.typed(
            request.reply_shape, self.call_raw(request.request_name, request, payload)
        )
        return reply

    def call_raw(self, name: str, arguments: object, payload: bytes = b"") -> Any:
        """Gives the reply as plain JSON."""
        if self._half_sent:
            # Ctrl-C cut the last request short, and nothing can follow that.
            self.close()
            self._connect()
        number, self._half_sent = next(self._numbers), True
        try:
            self._socket.sendall(wire.request_line(number, name, arguments, len(payload)))
            self._socket.sendall(payload)
        except OSError:
            pass  # Reading tells why.
        self._half_sent = False
        while True:
            message = self._receive()
            if message["type"] == "reply" and message["id"] == number:
                return message["value"]
            if message["type"] == "error" and message["id"] in (number, None):
                raise wire.error_of(message)
            self._overhear(message)

    def _connect(self) -> None:
        self._socket = open_socket(self._state)
        self._buffer = bytearray()
        try:
            hello = self._receive()
            wire.check_hello(hello)
        except StandinError:
            self.close()
            raise
        self._socket.settimeout(None)
        self.site_file = Path(hello["site_file"])

    def _overhear(self, message: dict[str, Any]) -> None:
        if message["type"] == "progress":
            self._callbacks.progress(message["words"])
        elif message["type"] == "entry":
            from appliance.control.state import Traced

            traced: Traced = wire.typed(Traced, message["entry"])
            self._callbacks.entry(traced.exam, traced.entry())

    def _receive(self) -> dict[str, Any]:
        searched = 0
        while (end := self._buffer.find(b"\n", searched)) < 0:
            searched = len(self._buffer)
            try:
                self._buffer += self._socket.recv(1 << 20)
            except TimeoutError:
                raise StandinError(f"The daemon in {self._state} does not answer.") from None
            except OSError:
                pass
            if len(self._buffer) == searched:
                raise StandinError(
                    "The daemon stopped before it answered. What it had on disk goes on when "
                    "it is back."
                )
        line = self._buffer[:end]
        del self._buffer[: end + 1]
        return dict(json.loads(line))
