"""A command's line to the station: through the daemon if one runs, and else in this process."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from io import BytesIO
from typing import TYPE_CHECKING, Protocol

from appliance.cli.options import Places
from appliance.cli.terminal import RecordDisplay, warn
from appliance.control.client import Callbacks, Client, NoDaemon

if TYPE_CHECKING:
    from appliance.control.requests import Reply, Request
    from appliance.handlers.host import Host


class Connection(Protocol):
    def call(self, request: "Request[Reply]", payload: bytes = b"") -> "Reply": ...


class InProcessConnection:
    def __init__(self, host: "Host", display: RecordDisplay) -> None:
        self._host, self._display = host, display

    def call(self, request: "Request[Reply]", payload: bytes = b"") -> "Reply":
        from appliance.control.caller import Caller
        from appliance.handlers.table import handle

        display = self._display
        caller = Caller(display.record, display.progress, BytesIO(payload) if payload else None)
        reply: Reply = handle(request, self._host, caller)
        return reply


def daemon_of(places: Places, display: RecordDisplay | None = None) -> Client:
    """Raises NoDaemon."""
    client = Client(places.state, Callbacks(display.observe, display.progress) if display else None)
    if places.site_file_named and places.site_file.resolve() != client.site_file.resolve():
        warn(f"The daemon in {places.state} uses {client.site_file}, not {places.site_file}.")
    return client


def running_daemon(places: Places, display: RecordDisplay | None = None) -> Client | None:
    try:
        return daemon_of(places, display)
    except NoDaemon:
        return None


@contextmanager
def open_connection(places: Places, display: RecordDisplay | None = None) -> Iterator[Connection]:
    display = display or RecordDisplay()
    if client := running_daemon(places, display):
        with client:
            yield client
        return
    from appliance.handlers.host import InProcessHost

    with closing(InProcessHost(places.site_file, places.state, display.observe)) as host:
        yield InProcessConnection(host, display)
