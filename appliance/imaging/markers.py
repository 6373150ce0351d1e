"""The marks burned into a picture: a test label, a side marker and a ruler of known length."""

from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from appliance.imaging.canvas import Layer

TEST_MARK = "STANDIN TEST IMAGE"
SMALLEST_LETTERS = 8
_RULER_LENGTHS_MM = (100, 50, 20, 10, 5, 2, 1, 0.5, 0.2)


def lettering(words: str, height: float, room: int | None = None) -> Image.Image:
    """Draw the words in white on black, `height` pixels high.

    If they would be wider than `room` pixels, each word gets its own line.
    """
    font = _font(max(round(height), SMALLEST_LETTERS))
    if room is not None and font.getlength(words) > room:
        words = words.replace(" ", "\n")
    box = ImageDraw.Draw(Image.new("L", (1, 1))).textbbox((0, 0), words, font, spacing=0)
    image = Image.new("L", (int(box[2]) + 1, int(box[3]) + 1))
    ImageDraw.Draw(image).text((0, 0), words, 255, font, spacing=0)
    return image


def lead_markers(
    rows: int, columns: int, spacing_mm: float, side: str, side_on_right: bool
) -> list[tuple[int, int, Layer]]:
    """Return the side letter, test label, ruler and ruler's label for a field of this size.

    Each is given as its top row, its left column, and how much it covers each pixel (0 to 1).
    """
    size = min(rows, columns)
    margin = max(1, size // 60)
    letter = _cover(lettering(side, size / 18))
    mark = _cover(lettering(TEST_MARK, size / 38, columns - letter.shape[1] - 2 * margin))
    left, right = (mark, letter) if side_on_right else (letter, mark)

    length_mm = next(mm for mm in _RULER_LENGTHS_MM if mm <= 0.85 * rows * spacing_mm)
    ruler = _ruler(length_mm / spacing_mm, max(1, size // 220))
    label = _cover(lettering(f"{length_mm:g} mm", size / 48))
    label_top, edge = rows - margin - len(label), columns - margin
    return [
        (margin, 2 * margin, left),
        (margin, edge - margin - right.shape[1], right),
        (rows - margin - len(ruler), edge - ruler.shape[1], ruler),
        (label_top, edge - ruler.shape[1] - margin - label.shape[1], label),
    ]


def _ruler(length: float, thickness: int) -> Layer:
    """Draw an upright ruler with ten divisions. A half-covered row is half as dense."""
    rows = np.arange(np.ceil(length), dtype=np.float32)

    def span(start: float, end: float) -> Layer:
        return np.asarray(np.minimum(rows + 1, end) - np.maximum(rows, start)).clip(0, 1)

    ruler = np.zeros((len(rows), 4 * thickness), np.float32)
    ruler[:, -thickness:] = span(0, length)[:, None]
    half_tick = min(thickness / 4, length / 60)
    for tick in range(11):
        at, reach = tick * length / 10, 3 if tick % 5 else 4
        cover = span(at - half_tick, min(at + half_tick, length))
        ruler[:, -reach * thickness : -thickness] += cover[:, None]
    return ruler


def _cover(image: Image.Image) -> Layer:
    return np.asarray(image, np.float32) / np.float32(255)


@lru_cache(maxsize=16)
def _font(height: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(height)
