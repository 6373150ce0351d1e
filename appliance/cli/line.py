"""A command's line to the station: through the daemon if one runs, and else in this process."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from io import BytesIO
from typing import TYPE_CHECKING, Protocol

from appliance.cli.options import Places
from appliance.cli.output import Narrator, warn
from appliance.control.client import Client, Ears, NoDaemon

if TYPE_CHECKING:
    from appliance.control.requests import Reply, Request
    from appliance.station.host import Host


class Line(Protocol):
    def call(self, request: "Request[Reply]", payload: bytes = b"") -> "Reply": ...


class AloneLine:
    def __init__(self, host: "Host", narrator: Narrator) -> None:
        self._host, self._narrator = host, narrator

    def call(self, request: "Request[Reply]", payload: bytes = b"") -> "Reply":
        from appliance.station.desk import carry_out
        from appliance.station.host import Caller

        narrator = self._narrator
        caller = Caller(narrator.record, narrator.progress, BytesIO(payload) if payload else None)
        reply: Reply = carry_out(request, self._host, caller)
        return reply


def daemon_of(places: Places, narrator: Narrator | None = None) -> Client:
    """Raises NoDaemon."""
    client = Client(places.state, Ears(narrator.observe, narrator.progress) if narrator else None)
    if places.site_file_named and places.site_file.resolve() != client.site_file.resolve():
        warn(f"The daemon in {places.state} uses {client.site_file}, not {places.site_file}.")
    return client


def running_daemon(places: Places, narrator: Narrator | None = None) -> Client | None:
    try:
        return daemon_of(places, narrator)
    except NoDaemon:
        return None


@contextmanager
def open_line(places: Places, narrator: Narrator | None = None) -> Iterator[Line]:
    narrator = narrator or Narrator()
    if client := running_daemon(places, narrator):
        with client:
            yield client
        return
    from appliance.station.host import AloneHost

    with closing(AloneHost(places.site_file, places.state, narrator.observe)) as host:
        yield AloneLine(host, narrator)
