"""Draws an invented left hand, fingers up, with its thumb on the right of the picture."""

import math

import numpy as np

from appliance.imaging.canvas import Canvas, Layer, Point, Stroke, oval

# For each digit: where it starts, then each bone's length, width and degrees from upright.
_RAYS: list[tuple[Point, list[tuple[float, float, float]]]] = [
    ((21, 63), [(44, 15, 38), (30, 13.5, 30), (22, 11.5, 26)]),
    ((6, 56), [(67, 15, 10), (39, 15, 9), (23, 12, 7), (17, 9.5, 6)]),
    ((-6.5, 55), [(64, 14, 0), (43, 15, -1), (27, 12.5, -1), (18, 10, -1)]),
    ((-17.5, 56), [(57, 12, -8), (40, 14, -10), (26, 12, -9), (18, 9.5, -8)]),
    ((-27, 59), [(53, 12.5, -18), (32, 13, -22), (19, 10.5, -20), (16, 8.5, -18)]),
]
# The outlines of bones. Each point is a share of the bone's length and a share of its width.
_METACARPAL = (
    (0, 0.6), (0, 1.05), (0.12, 1), (0.28, 0.56), (0.6, 0.5), (0.78, 0.8), (0.86, 1.1),
    (0.97, 0.9), (1.01, 0.3),
)  # fmt: skip
_PHALANX = (
    (0.035, 0.3), (-0.03, 1.05), (0.1, 1.08), (0.28, 0.66), (0.72, 0.5), (0.86, 0.8),
    (1.01, 0.82), (0.99, 0.2),
)  # fmt: skip
_FINGERTIP = (
    (0.03, 0.3), (-0.03, 1.1), (0.15, 1.1), (0.35, 0.5), (0.68, 0.38), (0.8, 0.8), (1, 0.55),
)  # fmt: skip
_MARROW = ((0.04, 0.6), (0.14, 0.8), (0.32, 0.28), (0.62, 0.22), (0.84, 0.65), (0.96, 0.55))
_JOINT_MM = 1.7
_CARPALS: list[list[Point]] = [
    [(12, 63), (16, 58), (28, 69), (23, 75), (13, 72)],
    [(1, 57), (12, 56), (14, 66), (8, 71), (2, 68)],
    [(-12, 56), (1, 56), (1, 68), (3, 78), (-6, 82), (-12, 76), (-10, 66)],
    [(-29, 61), (-13, 56), (-11.5, 68), (-13, 80), (-20, 72), (-27, 68)],
    [(3, 73), (13, 70), (20, 75), (14, 82), (6, 90), (-2, 88), (-1, 82), (4, 79)],
    [(-15, 81), (-9, 83), (-2, 81), (-2, 91), (-9, 93), (-18, 89)],
    [(-29, 69), (-22, 71), (-14, 81), (-20, 88), (-29, 80)],
]
_FOREARM: list[list[Point]] = [
    [(21, 80), (22, 96), (14, 114), (11, 150), (-5, 150), (-6, 114), (-14, 102), (-15, 93),
     (-6, 95), (7, 92)],
    [(-32, 87), (-28, 94), (-16, 93), (-14, 103), (-20, 114), (-19, 150), (-32, 150),
     (-31, 112), (-34, 100)],
]  # fmt: skip
_FOREARM_MARROW: list[list[Point]] = [
    [(19, 93), (11, 112), (7, 150), (-1, 150), (-3, 113), (-11, 99), (6, 98)],
    [(-31, 97), (-17, 96), (-23, 114), (-23, 150), (-28, 150), (-28, 112)],
]
_PALM: list[Point] = [
    (-41, 160), (-38, 100), (-38, 82), (-49, 55), (-54, 15), (-58, -10), (-36, -20), (-8, -32),
    (18, -30), (31, -26), (31, 8), (38, 20), (54, 14), (56, 38), (39, 68), (27, 86), (26, 110),
    (28, 160),
]  # fmt: skip


def hand(canvas: Canvas, random: np.random.Generator) -> Layer:
    """Return the share of the beam that each point stops, from 0 (air) to about 1."""
    outlines: list[list[Point]] = []
    marrows: list[list[Point]] = []
    fingers: list[Stroke] = []
    for start, bones in _RAYS:
        profiles = [_METACARPAL, *[_PHALANX] * (len(bones) - 2), _FINGERTIP]
        for (length, width, degrees), profile in zip(bones, profiles, strict=True):
            angle = math.radians(degrees + random.uniform(-1, 1))
            outlines.append(_bone(start, angle, length, width, profile))
            marrows.append(_bone(start, angle, length, width, _MARROW))
            reach = length - 3 if profile is _FINGERTIP else length + _JOINT_MM
            end = _along(start, angle, reach, 0)
            fingers.append(([start, end], 0.8 * width + 7.5))
            start = end

    skin = np.maximum(canvas.shapes([_PALM], 0.5), canvas.strokes(fingers, 0.5))
    bulk = 0.08 + 0.08 * canvas.strokes(fingers, 3) * np.clip((10 - canvas.y) / 40, 0, 1)
    bulk += 0.17 * canvas.shapes([_PALM], 7) * np.clip((canvas.y + 60) / 110, 0, 1.15)

    shafts = canvas.plates([*outlines, *_FOREARM], 0.6)
    marrows += _FOREARM_MARROW
    spongy = canvas.shapes(marrows, 0.9)
    bone = (0.70 * shafts * (1 - 0.5 * spongy)) * np.clip(1 + canvas.y / 420, 0, 1.05)
    bone += 0.44 * canvas.plates(_CARPALS, 0.9)
    # The pisiform, the hamate's hook and the thumb's sesamoid lie over other bones.
    overlying = [oval((-27, 79), (5, 6)), oval((-19, 64), (3, 4)), oval((41, 28), (2.4, 2.8))]
    bone += 0.12 * canvas.plates(overlying, 0.9)
    grain = (0.03 + 0.04 * spongy) * canvas.mottle(random, 0.6)
    bone *= 1 + grain + 0.025 * canvas.mottle(random, 3)
    return np.asarray(skin * bulk + bone, np.float32)


def _bone(
    start: Point, angle: float, length: float, width: float, profile: tuple[Point, ...]
) -> list[Point]:
    sides = [*profile, *((along, -across) for along, across in reversed(profile))]
    return [_along(start, angle, along * length, across * width / 2) for along, across in sides]


def _along(start: Point, angle: float, forward: float, sideways: float) -> Point:
    sine, cosine = math.sin(angle), math.cos(angle)
    x, y = start
    return x + forward * sine + sideways * cosine, y - forward * cosine + sideways * sine
