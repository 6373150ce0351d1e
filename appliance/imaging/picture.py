"""A picture: its pixels, and what is needed to show and measure them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from appliance.imaging.views import UNKNOWN, Scan, View

Pixels = NDArray[Any]


@dataclass(frozen=True)
class Region:
    """A calibrated part of an ultrasound picture (PS3.3 C.8.5.5). Its bounds are inclusive."""

    left: int
    top: int
    right: int
    bottom: int
    # The size of a pixel across and down, in `units`.
    step: tuple[float, float]
    # The pixel where both physical values are 0, counted from the region's top left corner.
    origin: tuple[int, int] = (0, 0)
    # Codes from the standard. The defaults mean 2D, tissue, and centimetres in both directions.
    spatial_format: int = 1
    data_type: int = 1
    units: tuple[int, int] = (3, 3)
    # High priority, and a scale that is protected.
    flags: int = 2


@dataclass(frozen=True)
class Loop:
    """The frames of a multi-frame picture.

    They are made as they are asked for, since a long loop does not fit in memory.
    """

    count: int
    frame_ms: float
    frames: Callable[[], Iterator[Pixels]]


@dataclass(frozen=True, eq=False)
class Picture:
    """A still image or a loop, with no patient or study attributes."""

    # Indexed by row, column and, in colour, by red, green and blue. A loop keeps one frame here:
    # the last, or the first if the loop was read from a DICOM file.
    pixels: Pixels
    bits: int
    photometric: str = "MONOCHROME2"
    # The distance between rows, then between columns.
    spacing_mm: tuple[float, float] | None = None
    view: View | Scan = UNKNOWN
    lossy: bool = False
    # Whether text in the pixels may name a patient. None if the user's file does not say.
    burned_in_text: bool | None = None
    regions: tuple[Region, ...] = ()
    loop: Loop | None = None

    def has_colour(self) -> bool:
        """Whether red, green and blue differ in any pixel of any frame."""
        if self.pixels.ndim == 2:
            return False

        def frames() -> Iterator[Pixels]:
            yield self.pixels
            yield from self.loop.frames() if self.loop else ()

        return any((frame[..., 1:] != frame[..., :1]).any() for frame in frames())

    def window(self) -> tuple[int, int]:
        """Return a window centre and width that show all values but the outliers."""
        stride = max(1, min(self.pixels.shape[:2]) // 256)
        low, high = np.percentile(self.pixels[::stride, ::stride], (0.2, 99.8))
        return round((low + high + 1) / 2), max(2, round(high - low + 1))

    def shown(self, windowed: bool) -> NDArray[np.float32]:
        """Return the brightness of each pixel, from 0 for black to 1 for white.

        With `windowed`, that range spans the window, and otherwise all that the bits allow.
        """
        white = (1 << self.bits) - 1
        centre, width = self.window() if windowed else (white / 2, white)
        shown = np.clip((self.pixels.astype(np.float32) - centre) / width + 0.5, 0, 1)
        return np.asarray(1 - shown if self.photometric == "MONOCHROME1" else shown, np.float32)
