"""Exposes invented anatomy onto a detector."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from appliance.imaging.canvas import Canvas, Layer, resize
from appliance.imaging.chest import chest
from appliance.imaging.picture import Picture
from appliance.imaging.views import CHEST

# Anatomy is soft, so it is drawn coarsely and enlarged; noise and lettering are not.
_ANATOMY_STEP_MM = 0.6


def radiograph(
    rows: int, columns: int, bits: int, spacing_mm: float, photometric: str, seed: int | None
) -> Picture:
    """The same seed gives the same pixels."""
    random = np.random.default_rng(seed)
    canvas = Canvas(rows * spacing_mm, columns * spacing_mm, _ANATOMY_STEP_MM)
    stopped = resize(0.06 + chest(canvas, random), rows, columns)
    # Fewer photons get through dense tissue, so it is noisier.
    stopped += (0.001 + 0.007 * stopped) * random.standard_normal((rows, columns), np.float32)
    _letter(stopped, "L", (0.90, 0.04), rows // 26)
    _letter(stopped, "STANDIN TEST IMAGE", (0.03, 0.025), rows // 60)

    white = (1 << bits) - 1
    pixels = (np.clip(stopped, 0, 1, out=stopped) * white).astype(np.uint16)
    if photometric == "MONOCHROME1":
        pixels = white - pixels
    return Picture(pixels, bits, photometric, (spacing_mm, spacing_mm), CHEST, burned_in_text=True)


def _letter(stopped: Layer, words: str, at: tuple[float, float], height: int) -> None:
    """Lay lead letters on the detector, at a share of its width and height."""
    font = ImageFont.load_default(max(height, 8))
    stencil = Image.new("L", [int(edge) + 2 for edge in font.getbbox(words)[2:]])
    ImageDraw.Draw(stencil).text((0, 0), words, fill=255, font=font)
    left, top = int(at[0] * stopped.shape[1]), int(at[1] * stopped.shape[0])
    under = stopped[top : top + stencil.height, left : left + stencil.width]
    lead = np.asarray(stencil, np.float32)[: under.shape[0], : under.shape[1]] / 255
    under += (0.95 - under) * lead
