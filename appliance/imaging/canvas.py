"""A drawing surface in millimetres, for building anatomy out of soft shapes."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter

Layer = NDArray[np.float32]
Point = tuple[float, float]
Stroke = tuple[Sequence[Point], float]


class Canvas:
    """A grid of pixels, `step_mm` apart, on which each drawing method returns a new layer.

    x runs to the right and y runs down. The centre is at x = 0 and y = `middle_mm`.
    """

    def __init__(
        self, height_mm: float, width_mm: float, step_mm: float, middle_mm: float = 0
    ) -> None:
        self.step, self._middle = step_mm, middle_mm
        self.rows, self.columns = round(height_mm / step_mm), round(width_mm / step_mm)
        self.y = self._axis(self.rows)[:, None] + np.float32(middle_mm)
        self.x = self._axis(self.columns)[None, :]

    def blank(self) -> Layer:
        """Return a layer of zeros."""
        return np.zeros((self.rows, self.columns), np.float32)

    def dome(self, centre: Point, radii: Point) -> Layer:
        """Return the thickness of an ellipsoid: 1 at its centre and 0 outside it."""
        across, down = (self.x - centre[0]) / radii[0], (self.y - centre[1]) / radii[1]
        return np.asarray(np.sqrt(np.maximum(1 - across**2 - down**2, 0)), np.float32)

    def shapes(self, outlines: Iterable[Sequence[Point]], blur_mm: float) -> Layer:
        """Return 1 inside the outlines and 0 outside, with rounded corners and blurred edges."""
        image, draw = self._new_image()
        for outline in outlines:
            draw.polygon(self._pixels(smooth(outline, closed=True)), fill=255)
        return self._blurred(image, blur_mm)

    def strokes(self, strokes: Iterable[Stroke], blur_mm: float) -> Layer:
        """Return 1 along smooth curves, each given as points and a width in millimetres."""
        image, draw = self._new_image()
        for points, width_mm in strokes:
            path, width = self._pixels(smooth(points)), width_mm / self.step
            # A line thinner than a pixel is drawn fainter instead.
            fill = round(255 * min(1.0, width))
            draw.line(path, fill=fill, width=max(1, round(width)), joint="curve")
            if width > 3:
                for end in (path[0], path[-1]):
                    draw.circle(end, width / 2 - 0.5, fill=fill)
        return self._blurred(image, blur_mm)

    def tubes(self, strokes: Sequence[Stroke], wall_mm: float) -> Layer:
        """Draw long bones, whose walls stop more of the beam than their marrow."""
        marrow = [(points, max(width - 2 * wall_mm, 0.5)) for points, width in strokes]
        return self.strokes(strokes, 0.5) - np.float32(0.4) * self.strokes(marrow, wall_mm)

    def plates(self, outlines: Sequence[Sequence[Point]], rim_mm: float) -> Layer:
        """Draw flat and small bones, which are densest at their rims."""
        return self.shapes(outlines, 1.1 * self.step) * (1.2 - 0.7 * self.shapes(outlines, rim_mm))

    def under(self, x: Layer, y: Layer, layer: Layer) -> Layer:
        """Return the layer's values at the points x, y. Points outside get the edge's value."""
        row = np.rint((y - self.y[0, 0]) / self.step).clip(0, self.rows - 1)
        column = np.rint((x - self.x[0, 0]) / self.step).clip(0, self.columns - 1)
        return np.asarray(layer[row.astype(np.intp), column.astype(np.intp)])

    def mottle(self, random: np.random.Generator, grain_mm: float) -> Layer:
        """Return smooth noise around 0, with a spread of about 1."""
        shape = [max(2, round(size * self.step / grain_mm)) for size in (self.rows, self.columns)]
        return resize(random.standard_normal(shape, np.float32), self.rows, self.columns)

    def _axis(self, size: int) -> Layer:
        return ((np.arange(size) - (size - 1) / 2) * self.step).astype(np.float32)

    def _new_image(self) -> tuple[Image.Image, ImageDraw.ImageDraw]:
        image = Image.new("L", (self.columns, self.rows))
        return image, ImageDraw.Draw(image)

    def _pixels(self, points: Iterable[Point]) -> list[Point]:
        origin_row = self.rows / 2 - self._middle / self.step
        return [(x / self.step + self.columns / 2, y / self.step + origin_row) for x, y in points]

    def _blurred(self, image: Image.Image, blur_mm: float) -> Layer:
        blurred = image.filter(ImageFilter.GaussianBlur(blur_mm / self.step))
        return np.asarray(blurred, np.float32) / np.float32(255)


def smooth(points: Sequence[Point], closed: bool = False) -> list[Point]:
    """Round the corners by cutting them, three times over (Chaikin's method)."""
    if len(points) < 3:
        return list(points)
    path = np.array(points, float)
    for _ in range(3):
        start, end = (path, np.roll(path, -1, axis=0)) if closed else (path[:-1], path[1:])
        cut = np.stack([0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end], 1).reshape(-1, 2)
        path = cut if closed else np.vstack([path[:1], cut, path[-1:]])
    return [(x, y) for x, y in path.tolist()]


def oval(centre: Point, radii: Point) -> list[Point]:
    """Return the outline of an ellipse, as ten points."""
    angles = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    x, y = centre[0] + radii[0] * np.cos(angles), centre[1] + radii[1] * np.sin(angles)
    return list(zip(x.tolist(), y.tolist(), strict=True))


def symmetric(side: Sequence[Point]) -> list[Point]:
    """Return a whole outline, made of one side and its mirror image."""
    return [*side, *reversed(mirrored(side))]


def paired(outlines: Sequence[Sequence[Point]]) -> list[Sequence[Point]]:
    """Return the outlines and their mirror images."""
    return [*outlines, *(mirrored(outline) for outline in outlines)]


def mirrored(points: Sequence[Point]) -> list[Point]:
    """Return the points with left and right swapped."""
    return [(-x, y) for x, y in points]


def both_sides(strokes: Sequence[Stroke]) -> list[Stroke]:
    """Return the strokes and their mirror images."""
    return [*strokes, *((mirrored(points), width) for points, width in strokes)]


def resize(layer: Layer, rows: int, columns: int) -> Layer:
    return np.array(Image.fromarray(layer).resize((columns, rows), Image.Resampling.BICUBIC))
