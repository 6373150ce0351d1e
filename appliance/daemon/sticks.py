"""Notices a stick that is plugged in, so that an export need not wait out its back-off."""

from contextlib import suppress

from appliance.errors import SpoolError
from appliance.spool.jobs import OwnWork, PeerQueue
from appliance.spool.outputs import STICK
from appliance.spool.sticks import open_media
from appliance.station.station import Station
from hal.errors import HardwareError


class StickWatch:
    """Compares the sticks that are plugged in with those of the previous check."""

    def __init__(self) -> None:
        self._seen: set[tuple[str, str]] = set()

    def one_arrived(self, station: Station) -> bool:
        """Whether the sticks have changed since the last call, and at least one is plugged in.

        It looks for sticks only while an export is waiting for one.
        """
        before, self._seen = self._seen, set()
        with suppress(HardwareError, SpoolError):
            if PeerQueue(OwnWork.MEDIA, STICK) in station.spool.jobs.queues():
                media = open_media(station.setup.site.media).find()
                self._seen = {(medium.device, medium.uuid) for medium in media}
        return bool(self._seen) and self._seen != before
