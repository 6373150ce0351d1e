"""When the built-in heart beats. Every rhythm keeps the chosen mean rate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

BREATH_SECONDS = 4.3


@dataclass(frozen=True)
class Heartbeat:
    # Of its R peak.
    seconds: float
    # Where it starts: "sinus", "junction" (with no P wave) or "ventricle".
    origin: str


Rhythm = Callable[[float, np.random.Generator], Iterator[Heartbeat]]


def _sinus(interval: float, random: np.random.Generator) -> Iterator[Heartbeat]:
    for number in count():
        due = (number + 0.5) * interval
        # Breathing moves each beat off a steady grid, so that nothing adds up.
        sway = 0.015 * math.sin(2 * math.pi * due / BREATH_SECONDS) + random.uniform(-0.005, 0.005)
        yield Heartbeat(due + sway * min(interval, 1), "sinus")


def _fibrillation(interval: float, random: np.random.Generator) -> Iterator[Heartbeat]:
    shortest, seconds = _soonest(interval), interval / 2
    while True:
        yield Heartbeat(seconds, "junction")
        seconds += shortest + (interval - shortest) * 3 * random.beta(1.5, 3)


def _ectopic(interval: float, random: np.random.Generator) -> Iterator[Heartbeat]:
    beats = _sinus(interval, random)
    # The first comes soon enough to be on a ten-second strip.
    normal = int(random.integers(3, 6))
    while True:
        yield from _run_then_ventricular(beats, normal, interval)
        normal = int(random.integers(5, 12))


def _bigeminy(interval: float, random: np.random.Generator) -> Iterator[Heartbeat]:
    beats = _sinus(interval, random)
    while True:
        yield from _run_then_ventricular(beats, 1, interval)


def _run_then_ventricular(
    beats: Iterator[Heartbeat], normal: int, interval: float
) -> list[Heartbeat]:
    """The early beat takes the place of a sinus beat, which makes the pause after it."""
    *run, blocked = (next(beats) for _ in range(normal + 1))
    early = run[-1].seconds + min(_soonest(interval), 0.7)
    return [*run, replace(blocked, seconds=early, origin="ventricle")]


def _soonest(interval: float) -> float:
    """How soon the ventricles can beat again."""
    return max(0.62 * interval, min(0.92 * interval, 0.32))


RHYTHMS: dict[str, Rhythm] = {
    "sinus": _sinus,
    "fibrillation": _fibrillation,
    "ectopic": _ectopic,
    "bigeminy": _bigeminy,
}
