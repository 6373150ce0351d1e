import tracemalloc
from functools import partial
from itertools import islice

import imagecodecs
import numpy as np
import pytest

from appliance.imaging.ultrasound.scanner import capture, loop, still
from appliance.imaging.views import CAPTURE, SCANS
from tests.imaging.test_radiograph import column_of

MAKERS = {name: partial(still, scan=scan) for name, scan in SCANS.items()} | {"capture": capture}
every_scan = pytest.mark.parametrize("scan", SCANS.values(), ids=SCANS)
every_picture = pytest.mark.parametrize("name", MAKERS)


def calipers_mm(picture):
    """Between the upright strokes of the two green crosses."""
    heights = (picture.pixels == (0, 255, 0)).all(axis=2).sum(axis=0)
    left, right = np.split(np.flatnonzero(heights == heights.max()), 2)
    return (right.mean() - left.mean()) * picture.spacing_mm[1]


def target_cm(name):
    return 2 if "carotid" in name else 5


def redness(pixels):
    return pixels[..., 0].astype(int) - pixels[..., 2]


def inside(region, pixels):
    return pixels[region.top : region.bottom + 1, region.left : region.right + 1]


@every_picture
def test_the_same_seed_gives_the_same_pixels(name):
    first, again, other = (MAKERS[name](150, 200, seed=seed).pixels for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@every_picture
def test_a_picture_is_marked_and_its_target_is_as_labelled(name):
    picture = MAKERS[name](600, 800, seed=1)
    assert (picture.bits, picture.photometric, picture.burned_in_text) == (8, "RGB", False)
    assert picture.view is SCANS.get(name, CAPTURE) and bool(picture.regions) == (name in SCANS)
    assert calipers_mm(picture) == pytest.approx(10 * target_cm(name))
    bright = picture.pixels[..., 0] > 200
    assert column_of("STANDIN TEST IMAGE", bright[:40], 20) is not None
    assert column_of(f"+ {target_cm(name)}.00 cm", bright[400:], 17) is not None


@every_picture
def test_it_compresses_as_a_real_one(name):
    pixels = MAKERS[name](600, 800, seed=1).pixels
    assert 10 < pixels.nbytes / len(imagecodecs.jpeg8_encode(pixels, level=90)) < 25
    assert 2 < pixels.nbytes / len(imagecodecs.jpeg8_encode(pixels, lossless=True)) < 5


@every_scan
def test_regions_agree_with_the_depth_scale_and_the_transducers_face(scan):
    picture = still(600, 800, scan, 1)
    tissue = picture.regions[0]
    ticks = 40 + np.flatnonzero(picture.pixels[40:, 740, 0])
    assert (ticks[0], ticks[-1]) == (tissue.top, tissue.bottom)
    face = (tissue.left + tissue.right) // 2, tissue.top
    assert (
        picture.pixels[face[1], face[0]].all() and not picture.pixels[face[1] - 1].any(1)[face[0]]
    )
    for region in picture.regions:
        assert np.diff(ticks) * region.step[1] == pytest.approx(1)
        assert region.step == pytest.approx(np.divide(picture.spacing_mm, 10))
        assert (region.left + region.origin[0], region.top + region.origin[1]) == face


@every_scan
def test_only_colour_scans_have_flow_and_only_in_their_box(scan):
    picture = still(600, 800, scan, 1)
    flow = redness(picture.pixels)
    assert [region.data_type for region in picture.regions] == [1, 2][: 1 + scan.colour_flow]
    assert flow.any() == scan.colour_flow
    tissue, box = (inside(picture.regions[number], flow) for number in (0, -1))
    assert np.count_nonzero(tissue) == np.count_nonzero(box)
    assert ((box > 100).sum() > 500 and (box < -100).sum() > 500) == scan.colour_flow


def test_blood_leaves_the_heart_in_blue_and_enters_in_red():
    picture = loop(300, 400, SCANS["heart-colour"], 1, 12, 14)
    flow = [redness(inside(picture.regions[1], frame)).mean() for frame in picture.loop.frames()]
    assert flow[2] < -10 and flow[7] > 10


@every_scan
def test_it_moves_seventy_times_a_minute(scan):
    picture = loop(300, 400, scan, 1, 30, 14)
    first, *later = (frame.astype(int) for frame in islice(picture.loop.frames(), 3, None))
    change = np.array([np.abs(frame - first).mean() for frame in later])
    assert sorted(1 + np.argsort(change)[:2]) == [12, 24]
    assert change.max() > 2 * change.min() > 0


@pytest.mark.parametrize("seed", [1, None])
def test_a_loop_can_be_played_again_and_its_frames_kept(seed):
    picture = loop(150, 200, SCANS["heart-colour"], seed, 5, 25)
    assert (picture.loop.count, picture.loop.frame_ms) == (5, 40)
    kept = list(picture.loop.frames())
    copies = np.array(kept)
    assert len(kept) == 5 and np.array_equal(kept[-1], picture.pixels)
    kept[0][:] = 0
    assert np.array_equal(kept[1:], copies[1:])
    assert np.array_equal(list(picture.loop.frames()), copies)


def test_a_long_loop_is_not_held_in_memory():
    picture = loop(600, 800, SCANS["carotid-colour"], 1, 1_000_000, 30)
    tracemalloc.start()
    try:
        assert sum(1 for _ in islice(picture.loop.frames(), 40)) == 40
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * picture.pixels.nbytes


@pytest.mark.parametrize("name", ["heart-colour", "carotid-colour", "capture"])
@pytest.mark.parametrize("size", [(64, 64), (64, 4096), (4096, 65), (481, 643), (1080, 1920)])
def test_odd_sizes_keep_their_calibration(name, size):
    picture = MAKERS[name](*size, seed=1)
    assert picture.pixels.shape == (*size, 3) and picture.pixels.dtype == np.uint8
    assert calipers_mm(picture) == pytest.approx(10 * target_cm(name))
    for region in picture.regions:
        assert (
            0 <= region.left < region.right < size[1] and 0 <= region.top < region.bottom < size[0]
        )
