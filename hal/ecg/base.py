"""What every source of ECG samples has in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

# With NaN where a sample is missing.
Samples = NDArray[np.float64]

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


@dataclass(frozen=True)
class Signal:
    leads: tuple[str, ...]
    # Samples a second.
    rate: float
    microvolts_per_count: float
    # The scale is worked out from a circuit, and not stated by its maker.
    nominal: bool = False


@dataclass(frozen=True, eq=False)
class Chunk:
    signal: Signal
    # A row for each instant and a column for each lead, around 0 and the right way up.
    counts: Samples
    # They are among the rows, as missing samples.
    lost_frames: int = 0
    # At its last sample.
    leads_off: bool = False


ChunkHandler = Callable[[Chunk], None]


class EcgInput(Protocol):
    def start(self, on_chunk: ChunkHandler) -> None:
        """Never raises: it keeps trying. The handler gets chunks in order, on another thread."""

    def stop(self) -> None: ...

    def describe(self) -> str:
        """What it reads, in a few words."""

    def problem(self) -> str | None:
        """Why no samples come, while that lasts."""
