"""Draws the Latin letters that the Japanese font lacks, as a base letter and a mark."""

import unicodedata
from typing import Literal, NamedTuple

from PIL import Image, ImageDraw

_OVERSAMPLING = 4
_STROKE_EM = 0.065


class Mark(NamedTuple):
    """An accent or stroke that is drawn onto a base letter."""

    # The origin of the strokes: the letter's top, its foot, or the right end of its foot ("heel").
    anchor: Literal["top", "foot", "heel"]
    # Each stroke is x, y, x, y and so on, in hundredths of the font's size, with y upwards.
    strokes: tuple[tuple[int, ...], ...]

    def cover(self, size: int) -> Image.Image:
        """Draw the mark as a square mask of twice the font's size, centred on the anchor."""
        em = size * _OVERSAMPLING
        image = Image.new("L", (2 * em, 2 * em))
        for stroke in self.strokes:
            pairs = zip(stroke[::2], stroke[1::2], strict=True)
            points = [(em * (1 + x / 100), em * (1 - y / 100)) for x, y in pairs]
            ImageDraw.Draw(image).line(points, 255, round(em * _STROKE_EM), joint="curve")
        return image.reduce(_OVERSAMPLING)


_COMBINING = {
    "\N{COMBINING GRAVE ACCENT}": Mark("top", ((-10, 23, 4, 8),)),
    "\N{COMBINING ACUTE ACCENT}": Mark("top", ((-4, 8, 10, 23),)),
    "\N{COMBINING CIRCUMFLEX ACCENT}": Mark("top", ((-13, 8, 0, 21, 13, 8),)),
    "\N{COMBINING TILDE}": Mark("top", ((-16, 10, -8, 18, 8, 10, 16, 18),)),
    "\N{COMBINING MACRON}": Mark("top", ((-14, 13, 14, 13),)),
    "\N{COMBINING BREVE}": Mark("top", ((-14, 22, -8, 11, 8, 11, 14, 22),)),
    "\N{COMBINING DOT ABOVE}": Mark("top", ((-2, 9, -2, 20), (2, 9, 2, 20))),
    "\N{COMBINING DOUBLE ACUTE ACCENT}": Mark("top", ((-12, 8, -2, 23), (5, 8, 15, 23))),
    "\N{COMBINING CARON}": Mark("top", ((-13, 21, 0, 8, 13, 21),)),
    "\N{COMBINING COMMA BELOW}": Mark("foot", ((3, -7, 2, -16, -5, -24),)),
    "\N{COMBINING CEDILLA}": Mark("foot", ((2, 0, -1, -8, 7, -13, 4, -20, -8, -22),)),
    "\N{COMBINING OGONEK}": Mark("heel", ((0, 3, -10, -8, -10, -17, -3, -20, 4, -18),)),
}
# Letters that Unicode does not decompose into a base letter and a combining mark.
_NOT_DECOMPOSED = {
    "Ł": ("L", Mark("foot", ((-27, 27, 8, 48),))),
    "ł": ("l", Mark("foot", ((-15, 33, 14, 51),))),
    "Ħ": ("H", Mark("foot", ((-35, 58, 35, 58),))),
    "ħ": ("h", Mark("foot", ((-29, 67, 6, 67),))),
    "ı": (" ", Mark("foot", ((-1, 0, -1, 54), (1, 0, 1, 54)))),
}


def decompose(char: str) -> tuple[str, Mark] | None:
    """Return the base letter and the mark that make up a character, or None if none do."""
    parts = unicodedata.normalize("NFD", char)
    letter, mark = parts[0], _COMBINING.get(parts[1:])
    if letter.isascii() and mark:
        return letter, mark
    return _NOT_DECOMPOSED.get(char)
