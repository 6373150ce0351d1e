"""Pixels, and what must be known to show and measure them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from appliance.imaging.views import UNKNOWN, View

Pixels = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: Pixels
    bits: int
    photometric: str = "MONOCHROME2"
    # Between rows, then between columns.
    spacing_mm: tuple[float, float] | None = None
    view: View = UNKNOWN
    lossy: bool = False
    # None when the pixels are someone else's and do not say.
    burned_in_text: bool | None = None

    def window(self) -> tuple[int, int]:
        """A centre and width that show all but the outliers."""
        stride = max(1, min(self.pixels.shape[:2]) // 256)
        low, high = np.percentile(self.pixels[::stride, ::stride], (0.2, 99.8))
        return round((low + high + 1) / 2), max(2, round(high - low + 1))
