"""Converts a picture to the colours and bit depth that a DICOM object needs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from appliance.imaging.picture import Picture, Pixels

_LUMINANCE = np.array([0.299, 0.587, 0.114], np.float32)


def in_grey(picture: Picture) -> Picture:
    """Return a colour picture as MONOCHROME2, and a grey picture unchanged."""
    if picture.pixels.ndim == 2:
        return picture
    grey = _each_frame(picture, lambda frame: np.rint(frame @ _LUMINANCE).astype(frame.dtype))
    return replace(grey, photometric="MONOCHROME2")


def for_screen(picture: Picture, photometric: str) -> Picture:
    """Return the picture in 8 bits, as RGB or MONOCHROME2.

    A grey picture of more than 8 bits is windowed first.
    """
    white, is_deep_grey = (1 << picture.bits) - 1, picture.bits > 8 and picture.pixels.ndim == 2
    centre, width = picture.window() if is_deep_grey else (white / 2, white)
    stored = np.arange(1 << 16)
    table = np.rint(255 * np.clip((stored - centre) / width + 0.5, 0, 1)).astype(np.uint8)
    if picture.photometric == "MONOCHROME1":
        table = 255 - table
    if picture.pixels.dtype != np.uint8 or picture.photometric == "MONOCHROME1":
        picture = _each_frame(picture, lambda frame: table[frame])
    if photometric != "RGB":
        picture = in_grey(picture)
    elif picture.pixels.ndim == 2:
        picture = _each_frame(picture, lambda frame: np.stack([frame] * 3, axis=-1))
    return replace(picture, bits=8, photometric=photometric)


def _each_frame(picture: Picture, change: Callable[[Pixels], Pixels]) -> Picture:
    loop = picture.loop
    changed = replace(loop, frames=lambda: map(change, loop.frames())) if loop else None
    return replace(picture, pixels=change(picture.pixels), loop=changed)
