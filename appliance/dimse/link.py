"""Who calls whom, as which device, and how that call is going."""

import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

from appliance.config.fields import Timeouts
from appliance.config.site import Peer
from appliance.config.tls import TlsSettings
from appliance.exam.record import Detail, Entry, EntryKind, Recorder
from appliance.profiles.schema import Profile


class CallWatch:
    """Lets another thread see how a call is going, and hang it up."""

    def __init__(self) -> None:
        self.sent = 0
        self.total = 0
        self.cancelled = False
        self._waiting_since: float | None = None
        self._socket: socket.socket | None = None
        self._lock = threading.Lock()

    def waiting(self) -> None:
        self._waiting_since = time.monotonic()

    def working(self) -> None:
        self._waiting_since = None

    def silence(self) -> float:
        """For how long the peer has kept us waiting."""
        since = self._waiting_since
        return 0.0 if since is None else time.monotonic() - since

    def attach(self, connection: socket.socket) -> None:
        with self._lock:
            self._socket = connection
        if self.cancelled:
            self.cancel()

    def cancel(self) -> None:
        with self._lock, suppress(OSError):
            self.cancelled = True
            if self._socket:
                self._socket.shutdown(socket.SHUT_RDWR)


@dataclass(frozen=True)
class Link:
    name: str
    peer: Peer
    calling_ae: str
    profile: Profile
    timeouts: Timeouts
    record: Recorder
    watch: CallWatch = field(default_factory=CallWatch)
    tls: TlsSettings = field(default_factory=TlsSettings)
    # Of a link that is slow on purpose. 0 is as fast as it goes.
    bytes_per_second: int = 0

    @property
    def label(self) -> str:
        return self.peer.label

    def note(
        self,
        kind: EntryKind,
        text: str,
        message: str = "",
        status: int | None = None,
        detail: Detail | None = None,
    ) -> None:
        self.record(Entry(kind, text, self.label, message, status, detail=detail))
