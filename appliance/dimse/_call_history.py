"""Remembers the listener's latest troubled calls, which may explain a report that never came."""

import threading
import time
from collections import deque
from dataclasses import dataclass
from datetime import datetime
from ipaddress import ip_address

from appliance.config.fields import Timeouts
from appliance.config.site import Site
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

    def turned_away(self, site: Site, timeouts: Timeouts) -> str:
        """Describes the call turned away during the wait for a report, or returns "" if none was.

        Of several such calls, it is the latest that may have come from one of the site's peers.
        """
        refusal = self._likeliest(site, timeouts)
        return refusal.words if refusal else ""

    def advice(self, place: str, site: Site, timeouts: Timeouts) -> str:
        """Says why a report may not have come. `place` is our AE title, address and port."""
        firewall = ", and no firewall may be in the way"
        if not (refusal := self._likeliest(site, timeouts)):
            return f"It must be set up to call {place}{firewall}."
        return (
            f"{refusal.words} If that call was not its report, it must be set up to call "
            f"{place}{'' if _may_be_a_peer(refusal.address, site) else firewall}."
        )

    def _likeliest(self, site: Site, timeouts: Timeouts) -> _Refusal | None:
        start = time.monotonic() - timeouts.commit_report - timeouts.commit_hold - _MARGIN
        with self._lock:
            recent = [refusal for refusal in self._refusals if refusal.at >= start]
        return max(
            recent, key=lambda one: (_may_be_a_peer(one.address, site), one.at), default=None
        )


def _may_be_a_peer(address: str, site: Site) -> bool:
    """Whether a peer has this address, or has a host name, which may stand for it."""
    hosts = {peer.host for peer in site.peers.values()}
    try:
        return ip_address(address.removeprefix("::ffff:")) in set(map(ip_address, hosts))
    except ValueError:
        return True
