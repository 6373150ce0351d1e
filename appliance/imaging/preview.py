"""Makes a thumbnail of a picture, as a viewer would show it."""

from dataclasses import replace
from io import BytesIO

import numpy as np
from PIL import Image

from appliance.imaging.picture import Picture
from appliance.imaging.views import View

_SIDE = 192


def preview_png(picture: Picture) -> bytes:
    """Return a PNG of at most 192 pixels a side. Radiographic views are windowed."""
    stride = max(1, min(picture.pixels.shape[:2]) // (2 * _SIDE))
    small = replace(picture, pixels=picture.pixels[::stride, ::stride])
    image = Image.fromarray((255 * small.shown(isinstance(picture.view, View))).astype(np.uint8))
    image.thumbnail((_SIDE, _SIDE))
    png = BytesIO()
    image.save(png, "PNG")
    return png.getvalue()
