"""A grey picture as a printer wants it: windowed, with 0 for black."""

import unicodedata

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from appliance.imaging.picture import Picture


def film_picture(picture: Picture, bits: int, windowed: bool, caption: str = "") -> Picture:
    shown = picture.shown(windowed)
    if caption:
        sheet = Image.fromarray(shown)
        height = max(10, sheet.height // 50)
        # The font has no accents.
        letters = unicodedata.normalize("NFKD", caption.replace("ß", "ss"))
        words = "".join(c if c.isascii() else "?" for c in letters if not unicodedata.combining(c))
        ImageDraw.Draw(sheet).text(
            (height, sheet.height - height // 2),
            words,
            fill=1.0,
            font=ImageFont.load_default(height),
            anchor="ld",
            stroke_width=max(1, height // 12),
            stroke_fill=0.0,
        )
        shown = np.clip(np.asarray(sheet), 0, 1)
    pixels = np.rint(shown * ((1 << bits) - 1)).astype(np.uint16)
    return Picture(pixels, bits, spacing_mm=picture.spacing_mm)
