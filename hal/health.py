"""How the board is doing."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol


@dataclass(frozen=True)
class Reading:
    """Sizes are in bytes. None is what this board cannot tell."""

    disk_free: int
    disk_total: int
    memory_free: int
    memory_total: int
    cpu_percent: float
    celsius: float | None
    under_voltage: bool | None
    under_voltage_since_boot: bool | None
    clock_trusted: bool
    # Why it can or cannot be trusted, in a few words.
    clock_reason: str
    uptime: float


class Health(Protocol):
    def read(self, folder: Path) -> Reading:
        """Quick, and never raises. The disk is the one that holds the folder."""
