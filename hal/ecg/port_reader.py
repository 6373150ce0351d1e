"""Turns the bytes from an open port into chunks, or explains why there are none."""

import math

from hal.ecg.base import Chunk
from hal.ecg.cyton_commands import CytonStarter
from hal.ecg.formats import CODECS
from hal.ecg.settings import PortSettings, baud_of, channels_of
from hal.ecg.text import TextDecoder
from hal.ecg.timeline import Timeline

# Seconds without readings, and without a measured rate, before a problem is reported. An Arduino
# restarts when its port is opened, and is silent for a while.
_TIMEOUT = 2.5
_RATE_TIMEOUT = 6.0


class PortReader:
    """Decodes what a port sends between one opening and its closing. It does no I/O itself."""

    def __init__(self, settings: PortSettings, timeline: Timeline, now: float) -> None:
        self._settings = settings
        self._timeline = timeline
        self._text = TextDecoder(settings) if settings.format == "text" else None
        self._decoder = self._text or CODECS[settings.format].decoder()
        self._starter = CytonStarter(now) if settings.format == "cyton" else None
        self._highest_channel = max(channels_of(settings, sent=1))
        self._columns = self._highest_channel
        self._leads_off = False
        self._bytes_at = -math.inf
        self._readings_at = self._chunks_at = now

    def take(self, data: bytes, now: float) -> tuple[list[Chunk], bytes]:
        """Decode the bytes, and return the new chunks and any command to send to the device."""
        readings = self._decoder.feed(data)
        command = self._starter.step(data, bool(readings), now) if self._starter else b""
        if data:
            self._bytes_at = now
        if readings:
            self._readings_at = now
            self._leads_off = readings[-1].leads_off
            self._columns = len(readings[-1].values) or self._columns
        usable = [r for r in readings if r.leads_off or len(r.values) >= self._highest_channel]
        chunks = self._timeline.add(usable, now)
        if chunks:
            self._chunks_at = now
        return chunks, command

    def problem(self, now: float) -> str | None:
        """Return why no chunks are coming, with advice, or None if nothing is wrong so far."""
        port = self._settings.port
        if now - self._readings_at >= _TIMEOUT:
            return self._why_no_readings(now)
        if self._columns < self._highest_channel:
            return (
                f"The lines from {port} end at column {self._columns}, "
                f"but column {self._highest_channel} is asked for. Change `channels` or `leads`."
            )
        if self._leads_off and now - self._chunks_at >= _TIMEOUT:
            return f"The leads of {port} are off, so its rate cannot be measured. Attach them."
        if now - self._chunks_at >= _RATE_TIMEOUT:
            return f"The lines from {port} come too unevenly to measure their rate. Set `rate`."
        return None

    def _why_no_readings(self, now: float) -> str:
        settings = self._settings
        if self._starter and self._starter.board_is_off:
            return f"The dongle on {settings.port} cannot reach the Cyton. Switch the board on."
        if now - self._bytes_at >= _TIMEOUT:
            return f"{settings.port} is silent. Switch the device on, or check `port` and `format`."
        if self._text and (problem := self._text.problem(settings.port)):
            return problem
        return (
            f"What comes from {settings.port} is not the {settings.format} format "
            f"at {baud_of(settings)} baud. Change `format` or `baud`."
        )
