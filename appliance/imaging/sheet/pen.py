"""Draws smooth lines from left to right that lose no peak, however dense their points."""

import math

import numpy as np
from PIL import Image

from appliance.imaging.sheet.paper import GRID_BOTTOM, GRID_TOP, Paper
from hal.ecg.base import Samples

_PEN_MM = 0.25
_THINNEST_PIXELS = 1.4
# Each column of pixels is worked out in this many upright slices.
_SLICES = 4


def draw_line(paper: Paper, across: Samples, down: Samples) -> None:
    """Draw a line through points that are given in millimetres.

    A NaN in `down` leaves a gap. The line is clipped to the top and bottom of the grid.
    """
    if np.isnan(down).all():
        return
    scale = paper.pixels_per_mm
    radius = max(_PEN_MM * scale, _THINNEST_PIXELS) / 2
    margin = math.ceil(radius) + 1
    left = math.floor(across[0] * scale) - margin
    columns = math.ceil(across[-1] * scale) + margin - left
    # A whole millimetre lies in the middle of a pixel, as the grid's lines do.
    x = (across * scale + 0.5 - left) * _SLICES
    y = down.clip(GRID_TOP, GRID_BOTTOM) * scale + 0.5
    tops, bottoms = _widened(*_extremes(x, y, columns * _SLICES), radius)
    top = math.floor(np.nanmin(tops))
    paper.ink(left, top, _cover(tops - top, bottoms - top))


def _extremes(x: Samples, y: Samples, slices: int) -> tuple[Samples, Samples]:
    """Return the top and the bottom of the line in each slice."""
    edges = np.interp(np.arange(slices + 1), x, y, left=np.nan, right=np.nan)
    tops, bottoms = np.fmin(edges[:-1], edges[1:]), np.fmax(edges[:-1], edges[1:])
    np.fmin.at(tops, x.astype(np.intp), y)
    np.fmax.at(bottoms, x.astype(np.intp), y)
    return tops, bottoms


def _widened(tops: Samples, bottoms: Samples, radius: float) -> tuple[Samples, Samples]:
    """Return the tops and bottoms as a round pen of this radius would draw them.

    The pen is kept out of gaps in the line, so that short gaps stay visible.
    """
    higher, lower = tops, bottoms
    reach = int(radius * _SLICES)
    for shift in range(-reach, reach + 1):
        rise = math.sqrt(max(0, radius**2 - (shift / _SLICES) ** 2))
        higher = np.fmin(higher, np.roll(tops, shift) - rise)
        lower = np.fmax(lower, np.roll(bottoms, shift) + rise)
    empty = np.isnan(tops)
    gaps = empty & np.roll(empty, 1) & np.roll(empty, -1)
    return np.where(gaps, np.nan, higher), np.where(gaps, np.nan, lower)


def _cover(tops: Samples, bottoms: Samples) -> Image.Image:
    """Return the line as a mask: mark where ink begins and ends in each slice, and sum down."""
    inked = np.flatnonzero(~np.isnan(tops))
    changes = np.zeros((int(bottoms[inked].max()) + 2, len(tops) // _SLICES), np.float32)
    for ends, change in ((tops, 255 / _SLICES), (bottoms, -255 / _SLICES)):
        fractions, rows = np.modf(ends[inked])
        for below, share in enumerate((1 - fractions, fractions)):
            np.add.at(changes, (rows.astype(np.intp) + below, inked // _SLICES), change * share)
    return Image.fromarray((changes.cumsum(axis=0) + 0.5).astype(np.uint8))
