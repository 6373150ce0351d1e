"""Shows the live ECG as text, in the same way for the commands and the screen."""

from collections.abc import Sequence

from appliance.control.state import EcgInfo
from appliance.plain import count

# For each column of a trace, the lowest and highest microvolts, or None in a gap.
Outline = Sequence[tuple[int, int] | None]

# A smaller signal is not magnified, or noise would look like a heartbeat.
_SMALLEST_RANGE_UV = 1000
_BRAILLE = 0x2800
# The bit of each dot of a braille cell, by row and column.
_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))


def state_words(info: EcgInfo) -> str:
    """Returns the lead, the heart rate and any lost frames in a few words, or "no signal"."""
    if info.problem or not info.lead:
        return "no signal"
    rate = f"{info.heart_rate:.0f} a minute" if info.heart_rate else "no rate"
    lost = f", {count(info.lost_frames, 'frame')} lost" if info.lost_frames else ""
    return f"lead {info.lead}, {'LEADS OFF' if info.leads_off else rate}{lost}"


def trace_lines(outline: Outline, height: int, braille: bool) -> list[str]:
    """Draws the outline as `height` lines of text.

    A braille character shows two columns of the outline, and a block character shows one.
    """
    dots = _dots(outline, height * (4 if braille else 1))
    if not braille:
        return ["".join("█" if row in column else " " for column in dots) for row in range(height)]
    return [
        "".join(_cell(dots[left : left + 2], 4 * row) for left in range(0, len(dots), 2))
        for row in range(height)
    ]


def _dots(outline: Outline, rows: int) -> list[range]:
    """Returns the rows that each column fills, from the top, extended to join the column before."""
    known = [span for span in outline if span] or [(0, 0)]
    low, high = min(span[0] for span in known), max(span[1] for span in known)
    spread = max(high - low, _SMALLEST_RANGE_UV)
    top = (high + low + spread) / 2
    columns = []
    for before, span in zip((None, *outline), outline, strict=False):
        if span is None:
            columns.append(range(0))
            continue
        joined = (max(span[1], (before or span)[0]), min(span[0], (before or span)[1]))
        first, last = (round((top - value) / spread * (rows - 1)) for value in joined)
        columns.append(range(first, last + 1))
    return columns


def _cell(columns: Sequence[range], top: int) -> str:
    bits = sum(
        _DOTS[row][side]
        for side, column in enumerate(columns)
        for row in range(4)
        if top + row in column
    )
    return chr(_BRAILLE + bits) if bits else " "
