"""Signals, chunks of samples, and the interface that every source of ECG samples implements."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

# An array of samples, with NaN where a sample is missing.
Samples = NDArray[np.float64]

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


@dataclass(frozen=True)
class Signal:
    """Describes a stream of samples: its leads, its sampling rate and its scale."""

    leads: tuple[str, ...]
    # The sampling rate, in samples a second.
    rate: float
    microvolts_per_count: float
    # Whether the scale was worked out from the circuit, and not stated by the device's maker.
    nominal: bool = False


@dataclass(frozen=True, eq=False)
class Chunk:
    """A run of consecutive samples of a signal."""

    signal: Signal
    # A row for each instant and a column for each lead, with the zero level and any inversion
    # removed.
    counts: Samples
    # How many of the rows stand for lost frames. Their samples are missing.
    lost_frames: int = 0
    # Whether the leads were off at the chunk's last sample.
    leads_off: bool = False


ChunkHandler = Callable[[Chunk], None]


class EcgInput(Protocol):
    """A source of live ECG samples."""

    def start(self, on_chunk: ChunkHandler) -> None:
        """Start calling `on_chunk` with each chunk, in order and on another thread.

        This never raises: after a failure the input keeps trying.
        """

    def stop(self) -> None:
        """Stop delivering chunks, and close the input."""

    def describe(self) -> str:
        """Say in a few words what the input reads from."""

    def problem(self) -> str | None:
        """Return why no samples are coming, for as long as that lasts, or else None."""
