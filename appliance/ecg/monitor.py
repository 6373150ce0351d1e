"""The box's ECG input, for all who watch it or record from it at the same time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

import numpy as np

from appliance.ecg.leads import standard_name
from appliance.ecg.recording import Lead, Recording, recording_of
from appliance.ecg.trace import LiveLead
from appliance.errors import StandinError
from hal.ecg.base import Chunk


class NoSignal(StandinError):
    """The ECG input gives no samples."""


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
    def watching(self) -> Iterator[LiveLead | None]:
        """The live trace, which stands still meanwhile. None before the first sample."""

    def record(self, seconds: float, seed: int | None = None) -> Recording:
        started, chunks = datetime.now(), list(self.chunks(seconds, seed))
        signal, counts = chunks[0].signal, np.concatenate([chunk.counts for chunk in chunks])
        signal = replace(signal, leads=tuple(map(standard_name, signal.leads)))
        return replace(recording_of(signal, counts, started), device="Standin")

    def latest(self, seconds: float, seed: int | None = None) -> Lead:
        """One lead over the seconds that have just passed."""
        return self.record(seconds, seed).rhythm_lead()
