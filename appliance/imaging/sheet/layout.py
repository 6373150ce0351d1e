"""Lays out an ECG sheet: which part of each lead goes where, and how high its trace is."""

import math
from dataclasses import dataclass

import numpy as np

from appliance.ecg.recording import Lead, Recording
from appliance.imaging.sheet.paper import (
    GRID_BOTTOM,
    GRID_LEFT,
    GRID_TOP,
    MM_PER_MILLIVOLT,
    MM_PER_SECOND,
)
from hal.ecg.base import TWELVE_LEADS, Samples

SHOWN_SECONDS = 10
TRACES_LEFT = GRID_LEFT + 15

_ROWS, _COLUMNS = 3, 4
_COLUMN_SECONDS = SHOWN_SECONDS / _COLUMNS
_MOST_STRIPS = 12
# Spare height. Most goes above the first row, since R waves are taller than S waves are deep.
_HEADROOM_MM = 20
# A recording may stop this much early and still count as filling the sheet.
_SLACK_SECONDS = 0.5
_LARGE_OFFSET_MM = 5
# Heights are clipped to this, which is far off the paper but does not overflow in sums.
_HUGE = 1e300


@dataclass(frozen=True, eq=False)
class LeadSegment:
    """The part of one lead that is drawn in one place on the sheet. Lengths are in millimetres."""

    lead: Lead
    left: float
    width: float
    # For each sample, its distance from the paper's left edge and its height above the baseline.
    across: Samples
    heights: Samples
    offset_removed: bool


@dataclass(frozen=True)
class SheetRow:
    """The lead segments that share a baseline. Lengths are in millimetres."""

    baseline: int
    height: float
    traces: list[LeadSegment]


def rows_of(recording: Recording) -> tuple[list[SheetRow], str]:
    """Return the rows from the top down, and a note if the columns start at unusual times.

    The twelve standard leads get three rows of four and a rhythm strip. Any other recording gets a
    row for each lead, up to twelve.
    """
    twelve = [lead for name in TWELVE_LEADS if (lead := recording.lead(name))]
    if len(twelve) < len(TWELVE_LEADS):
        strips = recording.leads[:_MOST_STRIPS]
        return _spaced([[(lead, 0.0)] for lead in strips]), ""
    columns = [twelve[at : at + _ROWS] for at in range(0, len(twelve), _ROWS)]
    starts, note = [column * _COLUMN_SECONDS for column in range(_COLUMNS)], ""
    if recording.seconds < SHOWN_SECONDS - _SLACK_SECONDS:
        # The recording is too short for consecutive columns: the last ones would be empty.
        starts = [min(map(_first_second, leads)) for leads in columns]
        note = f"Columns start at {', '.join(f'{start:.3g}' for start in starts)} s"
    rows = [list(zip(twelve[row::_ROWS], starts, strict=True)) for row in range(_ROWS)]
    return _spaced([*rows, [(recording.rhythm_lead(), 0.0)]]), note


def _first_second(lead: Lead) -> float:
    present = np.flatnonzero(~np.isnan(lead.counts))
    return float(present[0]) / lead.rate if len(present) else SHOWN_SECONDS


def _spaced(rows: list[list[tuple[Lead, float]]]) -> list[SheetRow]:
    """Spread the rows down the grid. Each is given as its leads and their starting seconds."""
    height = (GRID_BOTTOM - GRID_TOP - _HEADROOM_MM) // len(rows)
    # Baselines lie on bold lines where there is room to choose.
    snap = 5 if height >= 20 else 1
    height -= height % snap
    spare = GRID_BOTTOM - GRID_TOP - (len(rows) - 1) * height
    first = GRID_TOP + snap * round((spare + _HEADROOM_MM * 0.75) / 2 / snap)
    spaced = []
    for number, row in enumerate(rows):
        seconds = SHOWN_SECONDS / len(row)
        traces = [
            _trace(lead, start, seconds, TRACES_LEFT + column * seconds * MM_PER_SECOND, height)
            for column, (lead, start) in enumerate(row)
        ]
        spaced.append(SheetRow(first + number * height, height, traces))
    return spaced


def _trace(lead: Lead, start: float, seconds: float, left: float, room: float) -> LeadSegment:
    first = math.ceil(start * lead.rate)
    counts = lead.counts[first : math.ceil((start + seconds) * lead.rate)]
    across = left + ((first + np.arange(len(counts))) / lead.rate - start) * MM_PER_SECOND
    scale = lead.microvolts_per_count
    with np.errstate(over="ignore"):
        heights = (counts * (scale / 1000 * MM_PER_MILLIVOLT if scale else 1)).clip(-_HUGE, _HUGE)
    present = heights[~np.isnan(heights)]
    middle = float(np.median(present)) if len(present) else 0
    offset_removed = bool(scale) and abs(middle) > _LARGE_OFFSET_MM
    if offset_removed:
        heights = heights - middle
    elif not scale:
        reach = np.abs(present - middle).max(initial=0) or 1
        heights = (heights - middle) / reach * min(0.4 * room, 20)
    return LeadSegment(lead, left, seconds * MM_PER_SECOND, across, heights, offset_removed)
