"""Connects a command to the station: through the daemon if one runs, or else in this process."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from typing import TYPE_CHECKING

from appliance.cli.options import Places
from appliance.cli.terminal import RecordDisplay, progress, warn
from appliance.control.client import Callbacks, Client, Connection, NoDaemon

if TYPE_CHECKING:
    from appliance.control.requests import Reply, Request


def daemon_of(places: Places, display: RecordDisplay | None = None) -> Client:
    """Connects to the daemon, and warns if it uses another site file than the user named.

    Raises NoDaemon if none is running.
    """
    client = Client(places.state, Callbacks(display.observe, display.progress) if display else None)
    if places.site_file_named and places.site_file.resolve() != client.site_file.resolve():
        warn(f"The daemon in {places.state} uses {client.site_file}, not {places.site_file}.")
    return client


def running_daemon(places: Places, display: RecordDisplay | None = None) -> Client | None:
    """Connects to the daemon, or returns None if none is running."""
    try:
        return daemon_of(places, display)
    except NoDaemon:
        return None


@contextmanager
def open_connection(places: Places, display: RecordDisplay | None = None) -> Iterator[Connection]:
    """Provides a connection to the daemon or, if none is running, to handlers in this process."""
    display = display or RecordDisplay()
    if client := running_daemon(places, display):
        with client:
            yield client
        return
    from appliance.handlers.connection import InProcessConnection
    from appliance.handlers.host import InProcessHost

    with closing(InProcessHost(places.site_file, places.state, display.observe)) as host:
        yield InProcessConnection(host, display)


def call_once(
    places: Places, request: "Request[Reply]", *, verbose: bool = False, status: str = ""
) -> "Reply":
    """Opens a connection for one request, and returns the reply.

    A terminal shows `status`, if it is given, while the request runs.
    """
    status_line = progress(lambda: status) if status else nullcontext()
    with open_connection(places, RecordDisplay(verbose=verbose)) as connection, status_line:
        return connection.call(request)
