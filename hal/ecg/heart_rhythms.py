"""The rhythms of the built-in heart, which time its beats. Each keeps the chosen mean rate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

BREATH_SECONDS = 4.3


@dataclass(frozen=True)
class Heartbeat:
    """One beat of the built-in heart."""

    # The time of the beat's R peak.
    seconds: float
    # Where in the heart the beat starts: "sinus", "junction" (with no P wave) or "ventricle".
    origin: str


# Yields beats without end, given the mean interval between them in seconds.
Rhythm = Callable[[float, np.random.Generator], Iterator[Heartbeat]]


def _sinus(interval: float, random: np.random.Generator) -> Iterator[Heartbeat]:
    for number in count():
        due = (number + 0.5) * interval
        # Breathing shifts each beat from a steady grid, so that the shifts do not accumulate.
        sway = 0.015 * math.sin(2 * math.pi * due / BREATH_SECONDS) + random.uniform(-0.005, 0.005)
        yield Heartbeat(due + sway * min(interval, 1), "sinus")


def _fibrillation(interval: float, random: np.random.Generator) -> Iterator[Heartbeat]:
    shortest, seconds = _shortest_interval(interval), interval / 2
    while True:
        yield Heartbeat(seconds, "junction")
        seconds += shortest + (interval - shortest) * 3 * random.beta(1.5, 3)


def _ectopic(interval: float, random: np.random.Generator) -> Iterator[Heartbeat]:
    beats = _sinus(interval, random)
    # The first ectopic beat comes soon enough to be on a ten-second strip.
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
    """Return `normal` sinus beats and then an early ventricular beat.

    The early beat takes the place of a sinus beat, which makes the pause after it.
    """
    *run, blocked = (next(beats) for _ in range(normal + 1))
    early = run[-1].seconds + min(_shortest_interval(interval), 0.7)
    return [*run, replace(blocked, seconds=early, origin="ventricle")]


def _shortest_interval(interval: float) -> float:
    """Return how soon after a beat the ventricles can beat again, in seconds."""
    return max(0.62 * interval, min(0.92 * interval, 0.32))


RHYTHMS: dict[str, Rhythm] = {
    "sinus": _sinus,
    "fibrillation": _fibrillation,
    "ectopic": _ectopic,
    "bigeminy": _bigeminy,
}
