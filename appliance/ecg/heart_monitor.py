"""Uses the built-in heart as the ECG input."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from appliance.config.ecg import EcgSettings
from appliance.ecg.monitor import Monitor
from appliance.ecg.trace import LiveLead
from hal.ecg.base import Chunk
from hal.ecg.heart import Heart

_CHUNK_SECONDS = 0.1


class HeartMonitor(Monitor):
    """A `Monitor` of the built-in heart. Its recordings are made at once, not in real time."""

    def __init__(self, settings: EcgSettings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        # The live heart makes samples only when `watching` is called, and then catches up.
        self._live: tuple[Heart, LiveLead] | None = None
        self._watched_at = 0.0

    def describe(self) -> str:
        return f"the built-in heart, {self._settings.rhythm}"

    def chunks(self, seconds: float, seed: int | None = None) -> Iterator[Chunk]:
        heart = self._heart(seed)
        total = max(1, round(seconds * heart.signal.rate))
        step = round(_CHUNK_SECONDS * heart.signal.rate)
        for done in range(0, total, step):
            yield Chunk(heart.signal, heart.take(min(step, total - done)))

    @contextmanager
    def watching(self) -> Iterator[LiveLead | None]:
        with self._lock:
            if self._live is None:
                heart = self._heart(None)
                self._live = heart, LiveLead(heart.signal)
            (heart, trace), now = self._live, time.monotonic()
            if samples := round(min(now - self._watched_at, 10) * heart.signal.rate):
                trace.add(Chunk(heart.signal, heart.take(samples)))
                self._watched_at = now
            yield trace

    def _heart(self, seed: int | None) -> Heart:
        settings = self._settings
        return Heart(settings.heart_rate, settings.rhythm, settings.noise, seed)
