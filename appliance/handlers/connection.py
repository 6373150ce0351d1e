"""Sends requests straight to their handlers, for a command or program with no daemon."""

from io import BytesIO
from typing import Protocol

from appliance.control.caller import Caller
from appliance.control.requests import Reply, Request
from appliance.exam.record import Entry
from appliance.handlers.host import Host
from appliance.handlers.table import handle


class Display(Protocol):
    """Shows the entries and progress that a request produces before its reply."""

    def record(self, entry: Entry) -> None: ...

    def progress(self, words: str) -> None: ...


class InProcessConnection:
    """A Connection that handles each request in this process, instead of asking a daemon."""

    def __init__(self, host: Host, display: Display) -> None:
        self._host, self._display = host, display

    def call(self, request: Request[Reply], payload: bytes = b"") -> Reply:
        stream = BytesIO(payload) if payload else None
        caller = Caller(self._display.record, self._display.progress, stream)
        reply: Reply = handle(request, self._host, caller)
        return reply
