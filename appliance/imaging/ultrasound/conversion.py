"""Scan conversion: from samples along the beams to pixels on the screen."""

import numpy as np
from PIL import Image

from appliance.imaging.canvas import Layer
from appliance.imaging.picture import Pixels
from appliance.imaging.ultrasound.probe import LINES, SAMPLES


class Conversion:
    """A callable that turns samples along the beams into the values of a fixed set of pixels."""

    def __init__(self, across: Layer, along: Layer, depth_pixels: int) -> None:
        """Prepare the conversion for the pixels whose positions are given.

        Each position is a share of the way `across` the field and a share of the way `along` a
        beam.
        """
        # The part of the beams that covers these pixels is first resampled finely, so that each
        # pixel can simply take the nearest sample.
        wide, deep = round(1.2 * depth_pixels), depth_pixels
        column = (across * wide).clip(0, wide - 1).astype(np.intp)
        row = (along * deep).clip(0, deep - 1).astype(np.intp)
        left, top = int(column.min()), int(row.min())
        right, bottom = int(column.max()) + 1, int(row.max()) + 1
        first_line, last_line = left / wide * LINES, right / wide * LINES
        first_sample, last_sample = top / deep * SAMPLES, bottom / deep * SAMPLES
        self._part = (first_line, first_sample, last_line, last_sample)
        self._size = (right - left, bottom - top)
        self._nearest = (row - top) * self._size[0] + column - left

    def __call__(self, beams: Pixels) -> Pixels:
        part = Image.fromarray(beams).resize(self._size, Image.Resampling.BILINEAR, self._part)
        return np.asarray(np.asarray(part).take(self._nearest))
