"""A picture made small, as a viewer would show it."""

from io import BytesIO

import numpy as np
from PIL import Image

from appliance.imaging.picture import Picture

_SIDE = 192


def preview_png(picture: Picture) -> bytes:
    stride = max(1, min(picture.pixels.shape[:2]) // (2 * _SIDE))
    centre, width = picture.window()
    shown = np.clip((picture.pixels[::stride, ::stride] - float(centre)) / width + 0.5, 0, 1)
    if picture.photometric == "MONOCHROME1":
        shown = 1 - shown
    image = Image.fromarray((255 * shown).astype(np.uint8))
    image.thumbnail((_SIDE, _SIDE))
    png = BytesIO()
    image.save(png, "PNG")
    return png.getvalue()
