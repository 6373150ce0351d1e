"""Describes a call to a peer: who calls whom, as which device, and how far the call has got."""

import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

from appliance.config.fields import Timeouts
from appliance.config.site import Peer
from appliance.config.tls import TlsSettings
from appliance.exam.record import Detail, Entry, EntryKind, Recorder, oddity
from appliance.profiles.schema import Profile


class CallWatch:
    """Lets another thread follow the progress of a call to a peer, and cancel the call."""

    def __init__(self) -> None:
        # The bytes sent so far of the command or data set being written, and its total size.
        self.sent = 0
        self.total = 0
        self.cancelled = False
        self._waiting_since: float | None = None
        self._socket: socket.socket | None = None
        self._lock = threading.Lock()

    def waiting(self) -> None:
        """Notes that we are waiting for the peer from now on."""
        self._waiting_since = time.monotonic()

    def working(self) -> None:
        """Notes that we are no longer waiting for the peer."""
        self._waiting_since = None

    def silence(self) -> float:
        """Returns the seconds for which the peer has kept us waiting, or 0 if it is not."""
        since = self._waiting_since
        return 0.0 if since is None else time.monotonic() - since

    def attach(self, connection: socket.socket) -> None:
        """Sets the socket that `cancel` shuts down, at once if the call is already cancelled."""
        with self._lock:
            self._socket = connection
        if self.cancelled:
            self.cancel()

    def cancel(self) -> None:
        """Ends the call by shutting down its socket."""
        with self._lock, suppress(OSError):
            self.cancelled = True
            if self._socket:
                self._socket.shutdown(socket.SHUT_RDWR)


@dataclass(frozen=True)
class Link:
    """All that is needed to call one peer as one device, and to record what happens."""

    # The peer's name in the site file, as in `peers.NAME`.
    name: str
    peer: Peer
    calling_ae: str
    profile: Profile
    timeouts: Timeouts
    record: Recorder
    watch: CallWatch = field(default_factory=CallWatch)
    tls: TlsSettings = field(default_factory=TlsSettings)
    # The sending rate of a link that is slow on purpose. 0 means no limit.
    bytes_per_second: int = 0
    _oddities: set[str] = field(default_factory=set, init=False, compare=False, repr=False)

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
        """Records an entry about this peer. `message` names the DIMSE message or PDU, if any."""
        self.record(Entry(kind, text, self.label, message, status, detail=detail))

    def note_oddity(self, words: str) -> None:
        """Records, once, a departure from the protocol. `words` say what the peer did."""
        if words not in self._oddities:
            self._oddities.add(words)
            self.record(oddity(self.label, words))
