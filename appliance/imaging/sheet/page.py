"""Draws a whole ECG sheet: traces on a grid, with the patient above and the scales below."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np

from appliance.ecg.recording import Recording
from appliance.imaging.markers import TEST_MARK
from appliance.imaging.picture import Picture
from appliance.imaging.sheet import captions
from appliance.imaging.sheet.layout import TRACES_LEFT, SheetRow, rows_of
from appliance.imaging.sheet.lettering import Lettering
from appliance.imaging.sheet.paper import (
    GRID_BOTTOM,
    GRID_LEFT,
    GRID_RIGHT,
    GRID_TOP,
    MM_PER_MILLIVOLT,
    Paper,
)
from appliance.imaging.sheet.pen import draw_line

PIXELS_PER_MM = range(4, 21)

# The calibration pulse: 1 mV for 200 ms.
_PULSE_ACROSS = GRID_LEFT + np.array([2.0, 5, 5, 10, 10, 13])
_PULSE_HEIGHTS = MM_PER_MILLIVOLT * np.array([0.0, 0, 1, 1, 0, 0])


def ecg_sheet(
    recording: Recording,
    patient: Mapping[str, str],
    taken: datetime,
    heart_rate: float | None,
    pixels_per_mm: int = 8,
) -> tuple[Picture, list[str]]:
    """Return the sheet as a picture, and warnings about anything that it could not show.

    Only the recording's leads are drawn: no missing lead is derived here.
    """
    if pixels_per_mm not in PIXELS_PER_MM:
        raise ValueError(f"A sheet cannot have {pixels_per_mm} pixels to the millimetre.")
    paper = Paper(pixels_per_mm)
    lettering = Lettering(paper)
    rows, timing = rows_of(recording)
    for row in rows:
        _draw_row(paper, lettering, row)

    for lines, left, size, room in (
        (captions.name_lines(patient), GRID_LEFT, 5.5, 115),
        (captions.patient_lines(patient), GRID_LEFT + 120, 4, 90),
        (captions.recording_lines(recording, taken, heart_rate), GRID_LEFT + 215, 4, 55),
    ):
        for number, line in enumerate(lines):
            lettering.write(line, left, 13 + 7.5 * number, size, room)
    traces = [trace for row in rows for trace in row.traces]
    notes = "      ".join([*captions.scale_notes(recording, traces), timing]).strip()
    for line, below in ((notes, 6), (f"{TEST_MARK}      Not for diagnosis", 12)):
        lettering.write(line, GRID_LEFT, GRID_BOTTOM + below, 3.75, GRID_RIGHT - GRID_LEFT)

    spacing_mm = (1 / pixels_per_mm, 1 / pixels_per_mm)
    picture = Picture(paper.pixels(), 8, "RGB", spacing_mm, burned_in_text=True)
    return picture, [*_warnings(recording, rows), *lettering.warnings()]


def _draw_row(paper: Paper, lettering: Lettering, row: SheetRow) -> None:
    if all(trace.lead.microvolts_per_count for trace in row.traces):
        draw_line(paper, _PULSE_ACROSS, row.baseline - _PULSE_HEIGHTS)
    label_at = row.baseline - min(row.height / 2, 14)
    for trace in row.traces:
        draw_line(paper, trace.across, row.baseline - trace.heights)
        lettering.write(captions.label(trace), trace.left + 1, label_at, 3.5, trace.width - 2)
        if trace.left > TRACES_LEFT:
            # Ticks above and below the baseline mark where one lead ends and the next begins.
            for ends in ((-7, -4), (4, 7)):
                across = trace.left + np.array([-0.06, 0.06])
                draw_line(paper, across, row.baseline + np.array(ends, float))


def _warnings(recording: Recording, rows: list[SheetRow]) -> list[str]:
    placed = [(trace, row.baseline - trace.heights) for row in rows for trace in row.traces]
    shown = {trace.lead for trace, _ in placed}
    leads_by_problem = {
        "The sheet has no room for": [lead for lead in recording.leads if lead not in shown],
        "The sheet has no samples to show for": [
            trace.lead for trace, down in placed if np.isnan(down).all()
        ],
        "The edge of the sheet's grid cuts off": [
            trace.lead for trace, down in placed if ((down < GRID_TOP) | (down > GRID_BOTTOM)).any()
        ],
    }
    return [
        f"{problem} {', '.join(dict.fromkeys(lead.name for lead in leads))}."
        for problem, leads in leads_by_problem.items()
        if leads
    ]
