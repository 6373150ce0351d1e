"""What must be known of a part of the body to scan it. Lengths are in millimetres."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from appliance.imaging.canvas import Canvas, Layer, Point
from appliance.imaging.ultrasound.beat import Beat
from appliance.imaging.ultrasound.probe import Probe

# Whatever echoes less than this may show flow.
BLOOD_BRIGHTNESS = 0.13


@dataclass(frozen=True)
class Organ:
    probe: Probe
    # The machine's own words: the probe and preset, then its settings.
    preset: str
    settings: tuple[str, ...]
    # The size of the speckle, in lines and in samples.
    grain: tuple[float, float]
    # How brightly the tissue echoes at rest, from 0 to 1.
    tissue: Callable[[Canvas, np.random.Generator], Layer]
    # From each x and y to where the tissue that is there when `moved` is 1 lies at rest.
    to_rest: Callable[[Layer, Layer], tuple[Layer, Layer]]
    moved: Callable[[Beat], float]
    # Thin things that move on their own, placed on the tissue at rest.
    leaflets: Callable[[Beat], Sequence[Sequence[Point]]]
    # The speed towards the probe at each x and y, as a share of the colour bar's end.
    flow: Callable[[Layer, Layer, Beat], Layer]
    colour_box: Sequence[Point]
    colour_bar_cm_s: int
    # The left caliper, and how far to its right the other is.
    caliper: Point
    caliper_cm: int
    # When in the beat a sonographer would freeze the picture.
    still_phase: float
