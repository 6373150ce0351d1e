import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

from appliance.ecg.recording import Lead
from appliance.imaging.ultrasound.beat import phase_at
from appliance.imaging.ultrasound.scanner import loop
from appliance.imaging.ultrasound.timing import BeatTiming
from appliance.imaging.ultrasound.trace import CURSOR, TRACE
from appliance.imaging.views import SCANS
from hal.ecg.heart import Heart
from tests.imaging.test_radiograph import column_of
from tests.imaging.test_ultrasound import calipers_mm, inside


def lead_and_beats(seconds, rhythm="fibrillation"):
    heart = Heart(66, rhythm, seed=3)
    lead = Lead("II", heart.take(500 * seconds)[:, 1], 500, 1)
    return lead, np.array([beat.seconds for beat in heart.beats_before(seconds)])


def traced(lead, rows=600, columns=800, per_second=2, scan="heart"):
    return loop(rows, columns, SCANS[scan], 1, round(lead.seconds * per_second), per_second, lead)


def where(colour, pixels):
    return (pixels == colour).all(axis=2)


def peak_columns(pixels):
    """The top of each part of the trace that reaches its highest quarter."""
    line = where(TRACE, pixels)
    line = line[line.any(axis=1)]
    high = np.flatnonzero(line[: len(line) // 4].any(axis=0))
    runs = np.split(high, np.flatnonzero(np.diff(high) > 1) + 1)
    return np.array([run[line[:, run].argmax(axis=0).argmin()] for run in runs])


@pytest.mark.parametrize("rhythm", ["fibrillation", "bigeminy"])
def test_the_greatest_contraction_follows_each_beat(rhythm):
    lead, beats = lead_and_beats(7, rhythm)
    picture = traced(lead, 240, 320, 30)
    fields = np.array([inside(picture.regions[0], f)[..., 0] for f in picture.loop.frames()], float)
    # The walls are furthest from where they were at an R peak. Blocks even out the speckle.
    _, rows, columns = fields.shape
    blocks = fields[:, : rows // 4 * 4, : columns // 4 * 4].reshape(210, rows // 4, 4, -1, 4)
    walls = blocks.mean(axis=(2, 4))
    assert np.ptp(np.diff(beats)) > 0.3
    for start, end in pairwise(np.round(30 * beats).astype(int)):
        moved = np.abs(walls[start:end] - walls[start]).mean(axis=(1, 2))
        assert moved.argmax() / 30 == pytest.approx(0.32, abs=0.06)


def test_the_region_measures_the_drawn_peaks_and_the_cursor():
    lead, beats = lead_and_beats(4)
    picture = traced(lead)
    region = picture.regions[-1]
    assert (region.spatial_format, region.data_type, region.units) == (4, 10, (4, 0))
    assert picture.regions[0].bottom < region.top and region.bottom > 590
    for number, frame in enumerate(picture.loop.frames()):
        strip = inside(region, frame)
        assert peak_columns(strip) * region.step[0] == pytest.approx(beats, abs=0.01)
        cursor = np.flatnonzero(where(CURSOR, strip).any(axis=0))
        assert cursor * region.step[0] == pytest.approx([number / 2], abs=0.005)


def test_a_long_loop_turns_pages_and_has_no_region_for_them():
    lead, beats = lead_and_beats(8)
    picture = traced(lead)
    assert [region.data_type for region in picture.regions] == [1]
    for number, frame in enumerate(picture.loop.frames()):
        columns_a_second = where(TRACE, frame).any(axis=0).sum() / 4
        from_cursor = peak_columns(frame) - where(CURSOR, frame).any(axis=0).argmax()
        on_page = beats[beats // 4 == number // 8]
        assert number / 2 + from_cursor / columns_a_second == pytest.approx(on_page, abs=0.015)


def test_missing_samples_leave_a_gap():
    lead, _ = lead_and_beats(4)
    lead.counts[500:1000] = np.nan
    picture = traced(lead)
    region = picture.regions[-1]
    empty = np.flatnonzero(~where(TRACE, inside(region, picture.pixels)).any(axis=0))
    assert empty[[0, -1]] * region.step[0] == pytest.approx([1, 2], abs=0.01)


def test_the_rate_is_written_and_the_marks_and_target_stay():
    picture = traced(lead_and_beats(8, "sinus")[0])
    bright = picture.pixels[..., 0] > 200
    assert column_of("HR 66", bright[530:], 17) is not None
    assert column_of("+ 5.00 cm", bright[480:530], 17) is not None
    assert column_of("STANDIN TEST IMAGE", bright[:40], 20) is not None
    assert calipers_mm(picture) == pytest.approx(50)


@pytest.mark.parametrize("scan", ["heart-colour", "carotid"])
@pytest.mark.parametrize("size", [(64, 64), (64, 300), (300, 64), (101, 135), (1080, 1920)])
def test_at_any_size_the_trace_has_the_lower_edge_to_itself(size, scan):
    picture = traced(lead_and_beats(2)[0], *size, per_second=1, scan=scan)
    *scanned, region = picture.regions
    strip = inside(region, picture.pixels)
    assert where(TRACE, strip).any(axis=0).all() and region.bottom > 0.95 * size[0]
    assert (where(TRACE, strip) | where(CURSOR, strip) | where(0, strip)).all()
    assert max(other.bottom for other in scanned) < region.top


@pytest.mark.parametrize("level", [0, np.nan])
def test_with_no_beats_the_heart_keeps_its_own_pace(level):
    # So tall that the trace takes nothing from the field.
    picture = traced(Lead("II", np.full(1000, level, float), 500, None), 200, 160)
    plain = loop(200, 160, SCANS["heart"], 1, 4, 2)
    for frame, other in zip(picture.loop.frames(), plain.loop.frames(), strict=True):
        assert np.array_equal(frame[:150], other[:150])


def test_the_phase_is_0_at_each_beat_and_goes_on_beyond_them():
    timing = BeatTiming([0.5, 1.3, 2.1, 2.5, 4.5], [], 5.2)
    assert [timing.phase_at(beat) for beat in (0.5, 1.3, 2.1, 2.5, 4.5)] == [0] * 5
    assert timing.phase_at(0) == pytest.approx(timing.phase_at(0.8))
    assert timing.phase_at(5.1) == pytest.approx(timing.phase_at(1.1))
    assert timing.phase_at(2.8) == pytest.approx(phase_at(0.3))


@pytest.mark.parametrize(("resumes", "gaps", "unseen"), [(5, [3.2], 1), (5, [], 0), (9, [], 6)])
def test_the_heart_beats_on_where_the_lead_is_lost_but_not_in_a_pause(resumes, gaps, unseen):
    timing = BeatTiming([0, 1, 2, 3, resumes], gaps, resumes + 1)
    phases = [timing.phase_at(seconds) for seconds in np.arange(3.01, resumes - 0.01, 0.02)]
    assert (np.diff(phases) < 0).sum() == unseen


def test_frames_repeat_and_memory_is_flat():
    picture = traced(lead_and_beats(120)[0], per_second=0.25)
    first = [hash(frame.tobytes()) for frame in picture.loop.frames()]
    assert first[-1] == hash(picture.pixels.tobytes())
    tracemalloc.start()
    again = [hash(frame.tobytes()) for frame in picture.loop.frames()]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert again == first
    # Up to four threads each draw one, and a few more wait their turn.
    assert peak < len(first) / 2 * picture.pixels.nbytes
