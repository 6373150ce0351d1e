"""Draws the preview of an image in character cells."""

import base64
from io import BytesIO
from typing import Any

from PIL import Image, ImageOps
from rich.color import Color
from rich.style import Style
from rich.text import Text
from textual.widget import Widget

from appliance.control.state import Preview
from appliance.tui._layout import wrapped
from appliance.tui.look import Look, lines, plain
from appliance.tui.shell import shell_of

_NO_IMAGE = "No image yet"
_BLACK, _DARK, _GREY, _WHITE = "#000000", "#555555", "#aaaaaa", "#ffffff"
# Cells as (character, foreground, background), by their grey level from 0 to 255. They use the
# console's four greys, and shade characters that mix two of those greys.
_CONSOLE_GREYS = {
    0: (" ", _BLACK, _BLACK),
    21: ("░", _DARK, _BLACK),
    42: ("▒", _DARK, _BLACK),
    85: ("█", _DARK, _BLACK),
    149: ("░", _DARK, _GREY),
    170: ("█", _GREY, _BLACK),
    212: ("▒", _WHITE, _GREY),
    255: ("█", _WHITE, _BLACK),
}


class PictureView(Widget):
    """Shows a preview as large as fits, with its caption below."""

    def __init__(self, preview: Preview | None = None, **options: Any) -> None:
        super().__init__(**options)
        self._preview, self._when_empty = preview, _NO_IMAGE

    def show(self, preview: Preview | None, when_empty: str = _NO_IMAGE) -> None:
        if (preview, when_empty) != (self._preview, self._when_empty):
            self._preview, self._when_empty = preview, when_empty
            self.refresh()

    def render(self) -> Text:
        look, (width, height) = shell_of(self).look, self.size
        if self._preview is None or min(width, height) < 3:
            return lines(*[Text()] * (height // 2), plain((self._when_empty, look.faint)))
        image = Image.open(BytesIO(base64.b64decode(self._preview.png))).convert("RGB")
        caption = list(wrapped(plain((self._preview.caption, look.faint)), width))[: height - 1]
        # A cell is twice as high as it is wide.
        image = ImageOps.contain(image, (width, 2 * (height - len(caption))), Image.Resampling.BOX)
        return lines(*_cells(image, look), *caption)


def _cells(image: Image.Image, look: Look) -> list[Text]:
    """Returns the image as rows of text, with two pixels to a cell, or one on the console."""
    rows = max(1, image.height // 2)
    image = image.resize((image.width, rows if look.on_console else 2 * rows), Image.Resampling.BOX)
    samples = image.tobytes()

    def pixel(x: int, y: int) -> bytes:
        start = 3 * (y * image.width + x)
        return samples[start : start + 3]

    def cell(x: int, y: int) -> tuple[str, Style]:
        if look.on_console:
            return _console_cell(*pixel(x, y))
        upper, lower = (Color.from_rgb(*pixel(x, 2 * y + half)) for half in (0, 1))
        return "▀", Style(color=upper, bgcolor=lower)

    return [Text.assemble(*(cell(x, y) for x in range(image.width))) for y in range(rows)]


def _console_cell(red: int, green: int, blue: int) -> tuple[str, Style]:
    if max(red, green, blue) - min(red, green, blue) > 60:
        return "█", Style(color=Color.from_rgb(red, green, blue))
    grey = (red + green + blue) / 3
    nearest = min(_CONSOLE_GREYS, key=lambda level: abs(level - grey))
    glyph, foreground, background = _CONSOLE_GREYS[nearest]
    return glyph, Style(color=foreground, bgcolor=background)
