"""Packs a picture into bytes, and unpacks it.

A command hands pictures to the daemon in this form, because the daemon may not be allowed to read
the user's files.
"""

import json
import math
from dataclasses import asdict
from typing import Any, BinaryIO

import numpy as np

from appliance.errors import InputError
from appliance.imaging.picture import Loop, Picture, Pixels, Region

_FIELDS = ("bits", "photometric", "spacing_mm", "lossy", "burned_in_text")
_LONGEST_HEADER = 1 << 16


def pack(picture: Picture) -> bytes:
    """Return a line of JSON that describes the picture, followed by its samples.

    The samples of a still are little endian 16-bit numbers, and those of a loop are bytes.
    """
    header = {name: getattr(picture, name) for name in _FIELDS} | {"shape": picture.pixels.shape}
    if picture.regions:
        header["regions"] = [asdict(region) for region in picture.regions]
    if picture.loop:
        header["frame_ms"] = picture.loop.frame_ms
        body = [frame.astype("u1").tobytes() for frame in picture.loop.frames()]
    else:
        body = [picture.pixels.astype("<u2").tobytes()]
    return b"".join([json.dumps(header).encode(), b"\n", *body])


def unpack(packed: BinaryIO) -> Picture:
    """Read a picture that `pack` wrote, or raise InputError.

    A loop reads its frames from `packed` as they are asked for, so the file must stay open.
    """
    try:
        header = json.loads(packed.readline(_LONGEST_HEADER))
        shape = tuple(header.pop("shape"))
        is_picture = shape[2:] in ((), (3,)) and min(shape[0], shape[1]) >= 1
        if not (is_picture and 1 <= header["bits"] <= 16):
            raise ValueError("its shape or its bits are impossible")
        header["regions"] = tuple(Region(**region) for region in header.get("regions", ()))
        if "frame_ms" in header:
            return _unpack_loop(packed, shape, header)
        return Picture(np.frombuffer(packed.read(), "<u2").reshape(shape), **header)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"The payload is not a packed picture: {error}.") from error


def _unpack_loop(packed: BinaryIO, shape: tuple[int, ...], header: dict[str, Any]) -> Picture:
    start, size, frame_ms = packed.tell(), math.prod(shape), float(header.pop("frame_ms"))
    count, remainder = divmod(packed.seek(0, 2) - start, size)
    if remainder or not count or not 0 < frame_ms < math.inf:
        raise ValueError("it does not hold whole frames, with a time for each")

    def frame(index: int) -> Pixels:
        packed.seek(start + index * size)
        return np.frombuffer(packed.read(size), "u1").reshape(shape)

    loop = Loop(count, frame_ms, lambda: map(frame, range(count)))
    return Picture(frame(count - 1), loop=loop, **header)
