"""The box's ECG input, for all who watch it or record from it at the same time."""

import queue
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

import numpy as np

from appliance.config.ecg import EcgSettings
from appliance.ecg.leads import standard_name
from appliance.ecg.recording import Lead, Recording, recording_of
from appliance.ecg.trace import KEPT_SECONDS, Trace
from appliance.errors import StandinError
from appliance.plain import seconds as in_seconds
from hal.ecg.base import Chunk, EcgInput
from hal.ecg.heart import Heart
from hal.ecg.port import SerialEcg

_TICK = 0.1
# A recording outlasts a hiccup of the port. A board that restarts may be silent for longer.
_HICCUP_SECONDS, _SILENCE_SECONDS = 3, 20


class NoSignal(StandinError):
    """The ECG input gives no samples."""


def open_monitor(settings: EcgSettings | None) -> "Monitor":
    """Nothing is opened until it is used."""
    if settings and settings.port:
        return PortMonitor(SerialEcg(settings.port_settings()))
    return HeartMonitor(settings or EcgSettings())


class Monitor(ABC):
    # Whether a recording takes as long as it lasts.
    takes_time = False

    def start(self) -> None:  # noqa: B027
        """It may be called again."""

    def stop(self) -> None:  # noqa: B027
        """For good."""

    def problem(self) -> str:
        return ""

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def chunks(self, seconds: float, seed: int | None = None) -> Iterator[Chunk]:
        """Exactly the next seconds, in one signal. Raises NoSignal."""

    @abstractmethod
    @contextmanager
    def watching(self) -> Iterator[Trace | None]:
        """The live trace, which stands still meanwhile. None before the first sample."""

    def record(self, seconds: float, seed: int | None = None) -> Recording:
        started, chunks = datetime.now(), list(self.chunks(seconds, seed))
        signal, counts = chunks[0].signal, np.concatenate([chunk.counts for chunk in chunks])
        signal = replace(signal, leads=tuple(map(standard_name, signal.leads)))
        return replace(recording_of(signal, counts, started), device="Standin")

    def latest(self, seconds: float, seed: int | None = None) -> Lead:
        """One lead over the seconds that have just passed."""
        return self.record(seconds, seed).rhythm_lead()


class HeartMonitor(Monitor):
    def __init__(self, settings: EcgSettings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        # It beats only when someone looks, and then catches up.
        self._live: tuple[Heart, Trace] | None = None
        self._looked = 0.0

    def describe(self) -> str:
        return f"the built-in heart, {self._settings.rhythm}"

    def chunks(self, seconds: float, seed: int | None = None) -> Iterator[Chunk]:
        heart = self._heart(seed)
        left, step = max(1, round(seconds * heart.signal.rate)), round(_TICK * heart.signal.rate)
        for done in range(0, left, step):
            yield Chunk(heart.signal, heart.take(min(step, left - done)))

    @contextmanager
    def watching(self) -> Iterator[Trace | None]:
        with self._lock:
            if self._live is None:
                heart = self._heart(None)
                self._live = heart, Trace(heart.signal)
            (heart, trace), now = self._live, time.monotonic()
            if samples := round(min(now - self._looked, 10) * heart.signal.rate):
                trace.add(Chunk(heart.signal, heart.take(samples)))
                self._looked = now
            yield trace

    def _heart(self, seed: int | None) -> Heart:
        settings = self._settings
        return Heart(settings.heart_rate, settings.rhythm, settings.noise, seed)


class PortMonitor(Monitor):
    takes_time = True

    def __init__(self, port: EcgInput) -> None:
        self._port, self._lock = port, threading.Lock()
        self._started = self._stopped = False
        self._trace: Trace | None = None
        self._listeners: list[queue.SimpleQueue[Chunk]] = []

    def start(self) -> None:
        with self._lock:
            if not (self._started or self._stopped):
                self._started = True
                self._port.start(self._on_chunk)

    def stop(self) -> None:
        with self._lock:
            running, self._stopped = self._started and not self._stopped, True
        if running:
            self._port.stop()

    def describe(self) -> str:
        return self._port.describe()

    def problem(self) -> str:
        return self._port.problem() or "" if self._started else ""

    def chunks(self, seconds: float, seed: int | None = None) -> Iterator[Chunk]:
        inbox: queue.SimpleQueue[Chunk] = queue.SimpleQueue()
        with self._lock:
            self._listeners.append(inbox)
        try:
            self.start()
            chunk = first = self._next(inbox)
            left = max(1, round(seconds * first.signal.rate))
            while len(chunk.counts) < left:
                yield chunk
                left, chunk = left - len(chunk.counts), self._next(inbox)
                if chunk.signal != first.signal:
                    raise NoSignal(f"The signal of {self.describe()} changed its leads or rate.")
            lost = min(chunk.lost_frames, int(np.isnan(chunk.counts[:left, 0]).sum()))
            yield replace(chunk, counts=chunk.counts[:left], lost_frames=lost)
        finally:
            with self._lock:
                self._listeners.remove(inbox)

    @contextmanager
    def watching(self) -> Iterator[Trace | None]:
        self.start()
        with self._lock:
            yield self._trace

    def latest(self, seconds: float, seed: int | None = None) -> Lead:
        with self._lock:
            held = self._trace.seconds if self._trace else 0
        # At least one new sample, so that the trace of an unplugged port is not taken for now.
        for _ in self.chunks(max(min(seconds, KEPT_SECONDS) - held, 0)):
            pass
        with self.watching() as trace:
            assert trace, "a chunk has come"
            return trace.latest(seconds)

    def _on_chunk(self, chunk: Chunk) -> None:
        with self._lock:
            if self._trace is None or self._trace.signal != chunk.signal:
                self._trace = Trace(chunk.signal)
            self._trace.add(chunk)
            for inbox in self._listeners:
                inbox.put(chunk)

    def _next(self, inbox: "queue.SimpleQueue[Chunk]") -> Chunk:
        since = time.monotonic()
        while True:
            try:
                return inbox.get(timeout=_TICK)
            except queue.Empty:
                silence, problem = time.monotonic() - since, self.problem()
            if self._stopped:
                raise NoSignal("The ECG input was closed in the middle of the recording.")
            if silence >= (_HICCUP_SECONDS if problem else _SILENCE_SECONDS):
                quiet = (
                    f"No sample has come from {self.describe()} in {in_seconds(_SILENCE_SECONDS)}."
                )
                raise NoSignal(problem or quiet)
