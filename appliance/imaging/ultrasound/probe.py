"""Where a transducer's beams run. x is millimetres from the middle of its face, and y is depth."""

import math
from dataclasses import dataclass

import numpy as np

from appliance.imaging.canvas import Layer

# Echoes are worked out along the beams, as a machine does, whatever the size of the screen.
SAMPLES, LINES = 448, 320


@dataclass(frozen=True)
class Sector:
    """A phased array, whose beams fan out from one point."""

    depth_mm: int
    radians: float

    @property
    def width_mm(self) -> float:
        return 2 * self.depth_mm * math.sin(self.radians / 2)

    def to_mm(self, across: Layer, along: Layer) -> tuple[Layer, Layer]:
        """From shares of the way across the field and along a beam."""
        angle, distance = (across - 0.5) * self.radians, along * self.depth_mm
        return distance * np.sin(angle), distance * np.cos(angle)

    def from_mm(self, x: Layer, y: Layer) -> tuple[Layer, Layer]:
        across, along = np.arctan2(x, y) / self.radians + 0.5, np.hypot(x, y) / self.depth_mm
        return np.asarray(across, np.float32), np.asarray(along, np.float32)


@dataclass(frozen=True)
class Linear:
    """A linear array, whose beams run side by side."""

    depth_mm: int
    width_mm: float

    def to_mm(self, across: Layer, along: Layer) -> tuple[Layer, Layer]:
        return (across - 0.5) * self.width_mm, along * self.depth_mm

    def from_mm(self, x: Layer, y: Layer) -> tuple[Layer, Layer]:
        return x / self.width_mm + 0.5, y / np.float32(self.depth_mm)


Probe = Sector | Linear


def beam_grid(probe: Probe, samples: int = SAMPLES, lines: int = LINES) -> tuple[Layer, Layer]:
    """x and y of each sample (down) of each line (across)."""
    across, along = ((np.arange(size, dtype=np.float32) + 0.5) / size for size in (lines, samples))
    return probe.to_mm(*np.meshgrid(across, along))
