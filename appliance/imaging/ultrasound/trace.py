"""Draws an ECG lead along the lower edge of an ultrasound loop."""

import math
from functools import lru_cache

import numpy as np

from appliance.ecg.beats import find_beats, find_gaps, heart_rate
from appliance.ecg.recording import Lead
from appliance.imaging.picture import Pixels, Region
from appliance.imaging.ultrasound.screen import WHITE, Screen

TRACE, CURSOR = (0, 255, 255), (255, 255, 0)
# The strip's place in the screen's 800 by 600 layout.
_LEFT, _RIGHT, _HEIGHT, _MARGIN = 14, 716, 64, 6
_FEWEST_ROWS = 7
_LONGEST_PAGE_SECONDS = 4.2
# The strip's height spans at least this much, so that noise on a flat line is not magnified.
_LEAST_MICROVOLTS = 400
# Codes from PS3.3 C.8.5.5, which has no unit for volts.
_WAVEFORM, _ECG_TRACE, _SECONDS, _NO_UNIT = 4, 10, 4, 0


class EcgStrip:
    """Shows an ECG lead one page at a time, with a cursor at the time of the frame."""

    def __init__(self, lead: Lead, screen: Screen) -> None:
        """Reserve the foot of the screen, and write the lead's name and the heart rate there."""
        self._lead, self._thickness = lead, screen.line_width
        self.beats, self.gaps = find_beats(lead), find_gaps(lead)
        self._pages = math.ceil(lead.seconds / _LONGEST_PAGE_SECONDS)

        left, right = (screen.pixel((x, 0))[0] for x in (_LEFT, _RIGHT))
        end = screen.image.height - round(_MARGIN * screen.scale)
        self._rows, self._columns = max(_FEWEST_ROWS, round(_HEIGHT * screen.scale)), right - left
        screen.foot = top = end - self._rows
        self._area = np.s_[top:end, left:right]
        self._column_seconds = lead.seconds / self._pages / self._columns
        region = Region(
            *(left, top, right - 1, end - 1, (self._column_seconds, 0)),
            spatial_format=_WAVEFORM,
            data_type=_ECG_TRACE,
            units=(_SECONDS, _NO_UNIT),
        )
        # A region gives one time for its reference pixel, which would be wrong on a second page.
        self.regions = [region] if self._pages == 1 else []
        self._page = lru_cache(maxsize=1)(self._line_on_page)

        rate, row = heart_rate(self.beats, self.gaps), top / screen.scale
        screen.write(f"ECG {lead.name}"[:8], (_RIGHT + 10, row + 10), 13)
        screen.write(f"HR {rate:.0f}" if rate else "HR --", (_RIGHT + 10, row + 30), 17, WHITE)

    def paint(self, frame: Pixels, seconds: float) -> None:
        """Draw the trace and the cursor into the frame for this time in the loop."""
        along = min(round(seconds / self._column_seconds), self._pages * self._columns - 1)
        page, column = divmod(along, self._columns)
        strip = frame[self._area]
        strip[:, column : column + self._thickness] = CURSOR
        strip[self._page(page)] = TRACE

    def _line_on_page(self, page: int) -> tuple[Pixels, ...]:
        """Return the rows and columns of the pixels that the trace covers on a page."""
        lows, highs = self._ranges(page)
        if np.isnan(lows).all():
            return np.nonzero(np.zeros((0, 0)))
        low, high = np.nanmin(lows), np.nanmax(highs)
        scale = self._lead.microvolts_per_count
        span = max(high - low, _LEAST_MICROVOLTS / abs(scale) if scale else 0) or 1
        tops, bottoms = (
            np.round((self._rows - self._thickness) * (0.5 + ((low + high) / 2 - counts) / span))
            for counts in (highs, lows)
        )
        rows = np.arange(self._rows)[:, None]
        return np.nonzero((rows >= tops) & (rows < bottoms + self._thickness))

    def _ranges(self, page: int) -> tuple[Pixels, Pixels]:
        """Return the trace's lowest and highest value in each column, so that no peak is lost."""
        edges = page * self._columns + np.arange(self._columns + 1) - 0.5
        edges *= self._column_seconds * self._lead.rate
        first = max(0, math.floor(edges[0]))
        counts = self._lead.counts[first : math.ceil(edges[-1]) + 1]
        places = first + np.arange(len(counts))
        at_edges = np.interp(edges, places, counts)
        columns = np.searchsorted(edges, places, "right") - 1
        shown = (columns >= 0) & (columns < self._columns)
        lows, highs = np.fmin(at_edges[:-1], at_edges[1:]), np.fmax(at_edges[:-1], at_edges[1:])
        np.fmin.at(lows, columns[shown], counts[shown])
        np.fmax.at(highs, columns[shown], counts[shown])
        return lows, highs
