"""A4 ECG paper with a millimetre grid. Positions are in millimetres from its top left corner."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

WIDTH, HEIGHT = 297, 210
GRID_LEFT, GRID_RIGHT, GRID_TOP, GRID_BOTTOM = 13, 283, 32, 192
MM_PER_SECOND = 25
MM_PER_MILLIVOLT = 10

_FINE_RED, _BOLD_RED = (255, 208, 208), (240, 135, 135)


class Paper:
    """A white sheet with a red grid, to be drawn on in black."""

    def __init__(self, pixels_per_mm: int) -> None:
        self.pixels_per_mm = pixels_per_mm
        pixels = np.full((HEIGHT * pixels_per_mm, WIDTH * pixels_per_mm, 3), 255, np.uint8)
        self._rule(pixels, 1, _FINE_RED, 0)
        self._rule(pixels, 5, _BOLD_RED, pixels_per_mm // 12)
        self._image = Image.fromarray(pixels)

    def ink(self, left: int, top: int, cover: Image.Image) -> None:
        """Blacken each pixel as much as the mask `cover` says. `left` and `top` are in pixels."""
        self._image.paste((0, 0, 0), (left, top), cover)

    def pixels(self) -> NDArray[np.uint8]:
        return np.array(self._image)

    def _rule(
        self, pixels: NDArray[np.uint8], every_mm: int, colour: tuple[int, int, int], spread: int
    ) -> None:
        """Draw grid lines, an odd number of pixels wide so that they centre on the millimetre."""
        edges = GRID_LEFT, GRID_RIGHT, GRID_TOP, GRID_BOTTOM
        left, right, top, bottom = (mm * self.pixels_per_mm for mm in edges)
        step = every_mm * self.pixels_per_mm
        for shift in range(-spread, spread + 1):
            pixels[top + shift : bottom + shift + 1 : step, left : right + 1] = colour
            pixels[top : bottom + 1, left + shift : right + shift + 1 : step] = colour
