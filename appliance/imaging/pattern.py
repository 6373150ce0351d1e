"""Draws a test phantom: a grid, a step wedge, line pairs and low-contrast discs."""

import numpy as np

from appliance.imaging.canvas import Canvas, Layer
from appliance.imaging.markers import lettering

_PLATE = 0.28
_HALF_WIDTH_MM, _HALF_HEIGHT_MM, _GRID_MM = 150, 180, 30
_BAR_WIDTHS_MM = (5, 4, 2.5, 2, 1, 0.5)


def pattern(canvas: Canvas, random: np.random.Generator) -> Layer:
    """Return the share of the beam that each point stops, from 0 (air) to about 1."""
    layer = canvas.blank()

    def patch(left: float, top: float, width: float, height: float) -> Layer:
        row, column = np.searchsorted(canvas.y[:, 0], top), np.searchsorted(canvas.x[0], left)
        return layer[row:, column:][: round(height / canvas.step), : round(width / canvas.step)]

    def caption(words: str, left: float, top: float) -> None:
        letters = np.asarray(lettering(words, 6 / canvas.step), np.float32)
        patch(left, top, *(size * canvas.step for size in letters.shape[::-1]))[:] += letters / 560

    patch(-_HALF_WIDTH_MM, -_HALF_HEIGHT_MM, 2 * _HALF_WIDTH_MM, 2 * _HALF_HEIGHT_MM)[:] = _PLATE
    for x in range(-_HALF_WIDTH_MM, _HALF_WIDTH_MM + 1, _GRID_MM):
        patch(x - 0.5, -_HALF_HEIGHT_MM, 1, 2 * _HALF_HEIGHT_MM)[:] = 0.55
    for y in range(-_HALF_HEIGHT_MM, _HALF_HEIGHT_MM + 1, _GRID_MM):
        patch(-_HALF_WIDTH_MM, y - 0.5, 2 * _HALF_WIDTH_MM, 1)[:] = 0.55
    for top in (-150, -30, 90):
        patch(-119.5, top + 0.5, 239, 59)[:] = _PLATE

    caption("Step wedge", -114, -147)
    for step, stopped in enumerate(np.linspace(0, 0.8, 12)):
        patch(-114 + 19 * step, -136, 19, 40)[:] = stopped

    for group, width in enumerate(_BAR_WIDTHS_MM):
        left = -114 + 39 * group
        caption(f"{0.5 / width:g} lp/mm", left, -27)
        for bar in np.arange(0, 35.1 - width, 2 * width).tolist():
            patch(left + bar, -16, width, 40)[:] = 0.72

    caption("Low contrast", -114, 93)
    for column, contrast in enumerate(0.16 * 0.62 ** np.arange(8)):
        for y, diameter in ((113, 18), (132, 9), (143, 4)):
            disc = patch(-101 + 29 * column - diameter / 2, y - diameter / 2, diameter, diameter)
            axis = np.linspace(-1, 1, len(disc))
            disc += contrast * (np.hypot(axis, axis[:, None]) <= 1)
    return layer
