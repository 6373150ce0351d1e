"""Prepares a grey picture for a DICOM printer."""

import unicodedata

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from appliance.imaging.picture import Picture


def film_picture(picture: Picture, bits: int, windowed: bool, caption: str = "") -> Picture:
    """Return the picture in `bits` bits with 0 for black, and any caption at its lower left.

    With `windowed`, the picture's window is spread from black to white, instead of all the values
    that its bits allow.
    """
    shown = picture.shown(windowed)
    if caption:
        image = Image.fromarray(shown)
        height = max(10, image.height // 50)
        # The font has no accents.
        letters = unicodedata.normalize("NFKD", caption.replace("ß", "ss"))
        words = "".join(c if c.isascii() else "?" for c in letters if not unicodedata.combining(c))
        ImageDraw.Draw(image).text(
            (height, image.height - height // 2),
            words,
            fill=1.0,
            font=ImageFont.load_default(height),
            anchor="ld",
            stroke_width=max(1, height // 12),
            stroke_fill=0.0,
        )
        shown = np.clip(np.asarray(image), 0, 1)
    pixels = np.rint(shown * ((1 << bits) - 1)).astype(np.uint16)
    return Picture(pixels, bits, spacing_mm=picture.spacing_mm)
