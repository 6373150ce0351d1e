"""Pixels, and what must be known to show and measure them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from appliance.imaging.views import UNKNOWN, Scan, View

Pixels = NDArray[Any]


@dataclass(frozen=True)
class Region:
    """A calibrated part of an ultrasound picture (PS3.3 C.8.5.5). Its edges belong to it."""

    left: int
    top: int
    right: int
    bottom: int
    # The size of a pixel across and down, in the units.
    step: tuple[float, float]
    # The pixel where both measures are 0, counted from the region's corner.
    origin: tuple[int, int] = (0, 0)
    # The standard's numbers. These are 2D, tissue, and centimetres both ways.
    spatial_format: int = 1
    data_type: int = 1
    units: tuple[int, int] = (3, 3)
    flags: int = 2


@dataclass(frozen=True)
class Loop:
    """Frames that are made as they are asked for, since a long loop does not fit in memory."""

    count: int
    frame_ms: float
    frames: Callable[[], Iterator[Pixels]]


@dataclass(frozen=True, eq=False)
class Picture:
    # Rows and columns, and for colour red, green and blue. Of a loop, its last frame.
    pixels: Pixels
    bits: int
    photometric: str = "MONOCHROME2"
    # Between rows, then between columns.
    spacing_mm: tuple[float, float] | None = None
    view: View | Scan = UNKNOWN
    lossy: bool = False
    # Whether text in the pixels may name a patient. None for someone else's that do not say.
    burned_in_text: bool | None = None
    regions: tuple[Region, ...] = ()
    loop: Loop | None = None

    def window(self) -> tuple[int, int]:
        """A centre and width that show all but the outliers."""
        stride = max(1, min(self.pixels.shape[:2]) // 256)
        low, high = np.percentile(self.pixels[::stride, ::stride], (0.2, 99.8))
        return round((low + high + 1) / 2), max(2, round(high - low + 1))

    def shown(self, windowed: bool) -> NDArray[np.float32]:
        """From 0 for black to 1 for white, through its window or over all its values."""
        white = (1 << self.bits) - 1
        centre, width = self.window() if windowed else (white / 2, white)
        shown = np.clip((self.pixels.astype(np.float32) - centre) / width + 0.5, 0, 1)
        return np.asarray(1 - shown if self.photometric == "MONOCHROME1" else shown, np.float32)
