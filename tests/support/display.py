"""Reads the text off a screenshot of the Linux console, by its 8x16 font."""

import subprocess

import numpy as np

from tests.support.programs import need

_ZSTD = bytes.fromhex("28b52ffd")
# The font starts with a blank and a smiley.
_START = bytes(16) + bytes.fromhex("00007e81a58181bd9981817e00000000")


def font_in(kernel):
    """The letters by their bitmaps. A PC's kernel is compressed, and a Pi's is not."""
    if _START not in kernel:
        packed = kernel[kernel.index(_ZSTD) :]
        kernel = subprocess.run([need("zstd"), "-dc"], input=packed, capture_output=True).stdout
    font = kernel[kernel.index(_START) :]
    return {font[16 * code : 16 * code + 16]: chr(code) for code in range(32, 127)}


def text_on(picture, font):
    pixels = np.asarray(picture.convert("RGB")) @ np.array([1 << 16, 1 << 8, 1])
    rows, columns = pixels.shape[0] // 16, pixels.shape[1] // 8
    cells = pixels[: rows * 16, : columns * 8].reshape(rows, 16, columns, 8).swapaxes(1, 2)
    glyphs = np.packbits(cells != cells[:, :, :1, :1], axis=3)
    return "\n".join(
        "".join(font.get(glyph.tobytes(), "?") for glyph in row).rstrip() for row in glyphs
    )
