"""Colour flow: red towards the probe and blue away from it."""

import numpy as np
from PIL import Image

from appliance.imaging.picture import Pixels
from appliance.imaging.ultrasound.beat import Beat
from appliance.imaging.ultrasound.organ import Organ
from appliance.imaging.ultrasound.probe import LINES, SAMPLES, beam_grid

# Speeds are bytes: 0 is the fastest away, and 255 the fastest towards.
_STILL = 128
# Slower flow is filtered out with the motion of the walls.
_SLOWEST = 16
# Colour takes many pulses a line, so it is coarser than grey.
_GRID = (SAMPLES // 5, LINES // 5)
_SCALE = {
    0: (90, 235, 255),
    55: (10, 100, 255),
    _STILL - _SLOWEST: (5, 15, 130),
    _STILL: (0, 0, 0),
    _STILL + _SLOWEST: (130, 5, 5),
    200: (245, 35, 10),
    255: (255, 225, 70),
}
COLOURS = np.stack(
    [
        np.interp(range(256), list(_SCALE), channel)
        for channel in zip(*_SCALE.values(), strict=True)
    ],
    axis=1,
).astype(np.uint8)


class Doppler:
    def __init__(self, organ: Organ, box: Pixels) -> None:
        """`box` says which pixels of the field may be coloured."""
        self._flow, self._box = organ.flow, box
        self._x, self._y = beam_grid(organ.probe, *_GRID)

    def speeds(self, beat: Beat, blood: Pixels, random: np.random.Generator) -> Pixels:
        """The speed at each sample of each beam."""
        flow = self._flow(self._x, self._y, beat)
        flow += (0.015 + 0.14 * np.abs(flow) ** 0.7) * random.standard_normal(_GRID, np.float32)
        coarse = Image.fromarray((_STILL + 127 * flow.clip(-1, 1)).astype(np.uint8))
        fine = np.array(coarse.resize((LINES, SAMPLES), Image.Resampling.BILINEAR))
        fine[~blood] = _STILL
        return fine

    def paint(self, field: Pixels, speeds: Pixels) -> None:
        """Colours the field, given the speed at each of its pixels."""
        flowing = self._box & ((speeds > _STILL + _SLOWEST) | (speeds < _STILL - _SLOWEST))
        field[flowing] = COLOURS.take(speeds[flowing], axis=0)
