"""Lays out the images of a film box as a printer would, and saves the film as a PNG."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageOps

from appliance.config.printing import boxes_on
from appliance.dicom.attributes import Attributes, text
from appliance.imaging.picture import Pixels

_PIXELS_PER_MM = 4
_MM = {"IN": 25.4, "CM": 10}
_PAPER = {"A4": (210.0, 297.0), "A3": (297.0, 420.0)}
_GAP = 8
_DARKEST = 300


def film_size_mm(name: str) -> tuple[float, float] | None:
    """Return the two sides of a Film Size ID such as 14INX17IN or 8_5INX11IN.

    Returns None for an ID that is not understood.
    """
    if match := re.fullmatch(r"([1-9]\d?(?:_\d)?)(IN|CM)X([1-9]\d?(?:_\d)?)\2", name):
        across, down = (float(match[side].replace("_", ".")) * _MM[match[2]] for side in (1, 3))
        return across, down
    return _PAPER.get(name)


@dataclass
class Film:
    """One film box: its attributes, and the images that have been put on it."""

    attributes: Attributes
    # The Presentation LUT, from stored values to a brightness of 0 to 1. None is a straight line.
    lut: Pixels | None = None
    # The images by Image Box Position, in 8 bits with 0 for black.
    images: dict[int, Image.Image] = field(default_factory=dict)

    def put(self, position: int, pixels: Pixels, bits: int, inverse: bool, aspect: float) -> None:
        """Put an image at a position on the film. `aspect` is a pixel's height over its width."""
        table = np.linspace(0, 1, 1 << bits) if self.lut is None else self.lut
        table = np.rint(255 * table).astype(np.uint8)
        image = Image.fromarray((table[::-1] if inverse else table).take(pixels, mode="clip"))
        width, height = self._size()
        scale = min(width / image.width, height / (image.height * aspect))
        size = (max(1, round(side * scale)) for side in (image.width, image.height * aspect))
        self.images[position] = image.resize((next(size), next(size)), Image.Resampling.BICUBIC)

    def save(self, file: BinaryIO) -> None:
        """Lay the images out, and write the film as a PNG."""
        sheet = Image.new("L", self._size(), self._shade("BorderDensity"))
        for position, (left, top, width, height) in enumerate(self._cells(), start=1):
            inner = max(1, width - _GAP), max(1, height - _GAP)
            image = self.images.get(position)
            if image is None:
                image = Image.new("L", inner, self._shade("EmptyImageDensity"))
            elif text(self.attributes, "Trim") == "YES":
                image = ImageOps.expand(image, _GAP // 2, fill=255)
            image = ImageOps.contain(image, inner)
            corner = left + (width - image.width) // 2, top + (height - image.height) // 2
            sheet.paste(image, corner)
        sheet.save(file, "PNG")

    def _size(self) -> tuple[int, int]:
        sides = film_size_mm(text(self.attributes, "FilmSizeID")) or (355.6, 431.8)
        short, long = sorted(round(side * _PIXELS_PER_MM) for side in sides)
        landscape = text(self.attributes, "FilmOrientation") == "LANDSCAPE"
        return (long, short) if landscape else (short, long)

    def _cells(self) -> Iterator[tuple[int, int, int, int]]:
        """Yield the left, top, width and height of each image box, in order of position."""
        layout, (width, height) = text(self.attributes, "ImageDisplayFormat"), self._size()
        lines = boxes_on(layout)
        for line, boxes in enumerate(lines):
            for box in range(boxes):
                if layout.startswith("COL"):
                    column, row, columns, rows = line, box, len(lines), boxes
                else:
                    column, row, columns, rows = box, line, boxes, len(lines)
                across, down = width // columns, height // rows
                yield column * across, row * down, across, down

    def _shade(self, keyword: str) -> int:
        """Return the grey level for a density attribute, such as BorderDensity."""
        density = text(self.attributes, keyword)
        if density.isdigit():
            return round(255 * max(0, 1 - int(density) / _DARKEST))
        return 255 if density == "WHITE" else 0
