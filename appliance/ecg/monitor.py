"""The interface of the box's ECG input, which many callers may watch or record from at once."""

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
    """An ECG input: a serial front end or the built-in heart."""

    # Whether recording happens in real time, so that ten seconds of signal take ten seconds.
    takes_time = False

    def start(self) -> None:  # noqa: B027
        """Start reading the input. Calling this again does no harm."""

    def stop(self) -> None:  # noqa: B027
        """Stop reading the input for good: it cannot be started again."""

    def problem(self) -> str:
        """Return why no samples are coming, or "" if nothing is wrong."""
        return ""

    @abstractmethod
    def describe(self) -> str:
        """Say in a few words what the input is."""

    @abstractmethod
    def chunks(self, seconds: float, seed: int | None = None) -> Iterator[Chunk]:
        """Yield exactly the next `seconds` of samples, all of one `Signal`. Raises NoSignal."""

    @abstractmethod
    @contextmanager
    def watching(self) -> Iterator[LiveLead | None]:
        """Give the live trace, or None before the first sample.

        The trace does not change during the `with` block.
        """

    def record(self, seconds: float, seed: int | None = None) -> Recording:
        """Record the next `seconds`, with the leads under their standard names. Raises NoSignal."""
        started, chunks = datetime.now(), list(self.chunks(seconds, seed))
        signal, counts = chunks[0].signal, np.concatenate([chunk.counts for chunk in chunks])
        signal = replace(signal, leads=tuple(map(standard_name, signal.leads)))
        return replace(recording_of(signal, counts, started), device="Standin")

    def latest(self, seconds: float, seed: int | None = None) -> Lead:
        """Return the rhythm lead over the `seconds` that have just passed."""
        return self.record(seconds, seed).rhythm_lead()
