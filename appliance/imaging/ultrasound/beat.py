"""Models the heartbeat.

All motion is a function of the phase, which runs from 0 at one R wave to 1 at the next.
"""

from dataclasses import dataclass

import numpy as np

BEATS_PER_MINUTE = 70


@dataclass(frozen=True)
class Beat:
    """The state of the heart and arteries at one moment. Each field runs from 0 to 1."""

    contraction: float
    # How far the mitral and tricuspid valves are open, and how fast blood goes through them.
    opening: float
    inflow: float
    ejection: float
    # How stretched an artery is, and how fast its blood runs.
    distension: float
    arterial_flow: float


def phase_at(seconds: float) -> float:
    """Return the phase of a regular heartbeat, this long after an R wave."""
    return seconds * BEATS_PER_MINUTE / 60 % 1


def beat_at(phase: float) -> Beat:
    """Return the state of the heart and arteries at a phase."""

    def curve(*points: tuple[float, float]) -> float:
        """Interpolate smoothly between (phase, value) points, and from the last to the first."""
        phases, values = zip(*points, (points[0][0] + 1, points[0][1]), strict=True)
        place = np.interp((phase - phases[0]) % 1 + phases[0], phases, range(len(phases)))
        eased = place - np.sin(2 * np.pi * place) / (2 * np.pi)
        return float(np.interp(eased, range(len(values)), values))

    # The ventricles fill twice: as they relax, and when the atria contract.
    return Beat(
        contraction=curve((0, 0), (0.38, 1), (0.66, 0.22), (0.82, 0.18)),
        opening=curve((0.02, 0), (0.42, 0), (0.54, 1), (0.76, 0.4), (0.89, 0.8)),
        inflow=curve((0.02, 0), (0.42, 0), (0.55, 1), (0.76, 0.3), (0.89, 0.7)),
        ejection=curve((0, 0), (0.15, 1), (0.48, 0)),
        distension=curve((0.05, 0), (0.22, 1), (0.42, 0.5), (0.5, 0.58)),
        arterial_flow=curve((0.05, 0.3), (0.17, 1), (0.4, 0.32), (0.5, 0.48)),
    )
