"""Colour Doppler: flow towards the probe is red, and flow away from it is blue."""

import numpy as np
from PIL import Image

from appliance.imaging.picture import Pixels
from appliance.imaging.ultrasound.beat import Beat
from appliance.imaging.ultrasound.field import ScanField
from appliance.imaging.ultrasound.organ import Organ
from appliance.imaging.ultrasound.probe import LINES, SAMPLES, beam_grid

# A speed is a byte: 0 is the fastest flow away from the probe, and 255 the fastest towards it.
_STILL = 128
# Slower flow gets no colour, as a machine's wall filter would remove it.
_SLOWEST = 16
# A machine needs many pulses for each line of colour, so colour is coarser than grey.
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
_CHANNELS = [np.interp(range(256), list(_SCALE), row) for row in np.array([*_SCALE.values()]).T]
COLOURS = np.stack(_CHANNELS, axis=1).astype(np.uint8)
# Red, green and blue as one item, which numpy copies much faster than three.
_PIXEL = np.dtype("V3")


class Doppler:
    """Paints blood flow into an organ's colour box."""

    def __init__(self, organ: Organ, field: ScanField, screen_columns: int) -> None:
        self._flow = organ.flow
        self._box, self._convert = field.within(organ.colour_box, screen_columns)
        self._x, self._y = beam_grid(organ.probe, *_GRID)

    def paint(self, frame: Pixels, beat: Beat, blood: Pixels, random: np.random.Generator) -> None:
        """Colour the frame's box wherever blood flows. `blood` is a mask along the beams."""
        flow = self._flow(self._x, self._y, beat)
        flow += (0.02 + 0.14 * np.abs(flow) ** 0.7) * random.standard_normal(_GRID, np.float32)
        coarse = Image.fromarray((_STILL + 127 * flow.clip(-1, 1)).astype(np.uint8))
        fine = np.array(coarse.resize((LINES, SAMPLES), Image.Resampling.BILINEAR))
        fine[~blood] = _STILL

        speeds = self._convert(fine)
        flowing = (speeds > _STILL + _SLOWEST) | (speeds < _STILL - _SLOWEST)
        frame.view(_PIXEL).put(self._box[flowing], COLOURS.view(_PIXEL).take(speeds[flowing]))
