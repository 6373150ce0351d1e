"""Remembers the listener's latest troubled calls, which may explain a report that never came."""

import threading
import time
from collections import deque
from dataclasses import dataclass
from datetime import datetime
from ipaddress import ip_address

from appliance.config.fields import Timeouts
from appliance.config.site import Site
from appliance.dimse.upper.admission import _NO_REQUEST
from appliance.exam.record import Entry

_MOST_KEPT = 200
# In seconds: allows for a call that came before the reply to the commitment request.
_MARGIN = 5


@dataclass(frozen=True)
class _Refusal:
    at: float
    address: str
    words: str


class CallHistory:
    """The calls that were turned away, and the oddities of the calls that belong to no exam."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._refusals: deque[_Refusal] = deque(maxlen=_MOST_KEPT)
        self._oddities: deque[Entry] = deque(maxlen=_MOST_KEPT)

    def add_refusal(self, address: str, caller: str, why: str) -> None:
        """Notes that the `caller` at `address` was turned away. `why` ends with a full stop."""
        words = f"Meanwhile Standin turned away {caller}: {why}"
        with self._lock:
            self._refusals.append(_Refusal(time.monotonic(), address, words))

    def add_oddity(self, entry: Entry) -> None:
        with self._lock:
            self._oddities.append(entry)

    def oddities_since(self, start: datetime) -> list[Entry]:
        with self._lock:
            return [entry for entry in self._oddities if entry.time >= start]

    def has_turned_a_peer_away(self, site: Site, since: float) -> bool:
        """Whether a call that may have been a peer's report was turned away after that time."""
        return any(_may_be_a_report(refusal, site) for refusal in self._refusals_since(since))

    def advice(self, place: str, site: Site, timeouts: Timeouts, since: float | None) -> str:
        """Says why a report may not have come. `place` is our AE title, address and port.

        Of the calls that were turned away, it names the latest that may have been the report.
        """
        if since is None:
            since = time.monotonic() - timeouts.commit_report - timeouts.commit_hold - _MARGIN
        firewall, recent = ", and no firewall may be in the way", self._refusals_since(since)
        refusal = max(recent, key=lambda one: (_may_be_a_report(one, site), one.at), default=None)
        if not refusal:
            return f"It must be set up to call {place}{firewall}."
        return (
            f"{refusal.words} If that call was not its report, it must be set up to call "
            f"{place}{'' if _may_be_a_report(refusal, site) else firewall}."
        )

    def _refusals_since(self, start: float) -> list[_Refusal]:
        with self._lock:
            return [refusal for refusal in self._refusals if refusal.at >= start]


def _may_be_a_report(refusal: _Refusal, site: Site) -> bool:
    """Whether the call came from a peer's address, and was not another protocol, such as HTTP."""
    return _NO_REQUEST not in refusal.words and _may_be_a_peer(refusal.address, site)


def _may_be_a_peer(address: str, site: Site) -> bool:
    """Whether a peer has this address, or has a host name, which may stand for it."""
    hosts = {peer.host for peer in site.peers.values()}
    try:
        return ip_address(address.removeprefix("::ffff:")) in set(map(ip_address, hosts))
    except ValueError:
        return True
