"""Uses a front end on a serial port as the ECG input."""

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from appliance.ecg.monitor import Monitor, NoSignal
from appliance.ecg.recording import Lead
from appliance.ecg.trace import KEPT_SECONDS, LiveLead
from appliance.plain import seconds as in_seconds
from hal.ecg.base import Chunk, EcgInput

_POLL_SECONDS = 0.1
# Seconds without samples before a recording fails: when the port reports a problem, and when it
# reports none. The first outlasts a brief failure. The second is longer, because a board that
# restarts may be silent for a while.
_PROBLEM_SECONDS, _SILENCE_SECONDS = 3, 20


class PortMonitor(Monitor):
    """A `Monitor` that reads one port, and feeds the live trace and every recording from it."""

    takes_time = True

    def __init__(self, port: EcgInput) -> None:
        self._port, self._lock = port, threading.Lock()
        self._started = self._stopped = False
        self._trace: LiveLead | None = None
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
            chunk = first = self._next_chunk(inbox)
            left = max(1, round(seconds * first.signal.rate))
            while len(chunk.counts) < left:
                yield chunk
                left, chunk = left - len(chunk.counts), self._next_chunk(inbox)
                if chunk.signal != first.signal:
                    raise NoSignal(f"The signal of {self.describe()} changed its leads or rate.")
            lost = min(chunk.lost_frames, int(np.isnan(chunk.counts[:left, 0]).sum()))
            yield replace(chunk, counts=chunk.counts[:left], lost_frames=lost)
        finally:
            with self._lock:
                self._listeners.remove(inbox)

    @contextmanager
    def watching(self) -> Iterator[LiveLead | None]:
        self.start()
        with self._lock:
            yield self._trace

    def latest(self, seconds: float, seed: int | None = None) -> Lead:
        with self._lock:
            held = self._trace.seconds if self._trace else 0
        # Wait for at least one new sample, so that an unplugged port's old trace is not taken for
        # the present.
        for _ in self.chunks(max(min(seconds, KEPT_SECONDS) - held, 0)):
            pass
        with self.watching() as trace:
            assert trace, "a chunk has come"
            return trace.latest(seconds)

    def _on_chunk(self, chunk: Chunk) -> None:
        with self._lock:
            if self._trace is None or self._trace.signal != chunk.signal:
                self._trace = LiveLead(chunk.signal)
            self._trace.add(chunk)
            for inbox in self._listeners:
                inbox.put(chunk)

    def _next_chunk(self, inbox: "queue.SimpleQueue[Chunk]") -> Chunk:
        since = time.monotonic()
        while True:
            try:
                return inbox.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                silence, problem = time.monotonic() - since, self.problem()
            if self._stopped:
                raise NoSignal("The ECG input was closed in the middle of the recording.")
            if silence >= (_PROBLEM_SECONDS if problem else _SILENCE_SECONDS):
                waited = in_seconds(_SILENCE_SECONDS)
                raise NoSignal(problem or f"No sample has come from {self.describe()} in {waited}.")
