"""A picture as bytes, for a command to hand to the daemon, which may not read the user's files."""

import json
from typing import BinaryIO

import numpy as np

from appliance.errors import InputError
from appliance.imaging.picture import Picture

_FIELDS = ("bits", "photometric", "spacing_mm", "lossy", "burned_in_text")


def pack(picture: Picture) -> bytes:
    """A line of JSON, and then the samples as little endian 16-bit numbers."""
    header = {name: getattr(picture, name) for name in _FIELDS} | {"shape": picture.pixels.shape}
    return json.dumps(header).encode() + b"\n" + picture.pixels.astype("<u2").tobytes()


def unpack(packed: BinaryIO) -> Picture:
    try:
        header = json.loads(packed.readline(4096))
        rows, columns = header.pop("shape")
        pixels = np.frombuffer(packed.read(), "<u2").reshape(rows, columns)
        return Picture(pixels, **header)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"The payload is not a packed picture: {error}.") from error
