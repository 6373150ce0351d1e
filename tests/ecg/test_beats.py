import tracemalloc

import numpy as np
import pytest

from appliance.ecg.beats import BeatDetector, find_beats, heart_rate, mean_rate
from appliance.ecg.recording import Lead
from hal.ecg.heart import Heart
from hal.ecg.heart_rhythms import RHYTHMS
from tests.support.recordings import recording_file


def found_in(samples, rate=500):
    return np.array(find_beats(Lead("II", samples, rate, None)))


def errors(found, true, window=0.15):
    """How many were missed, and how many are false."""
    near = np.abs(np.subtract.outer(found, true)) <= window
    matched = min(near.any(axis=0).sum(), near.any(axis=1).sum())
    return len(true) - matched, len(found) - matched


def built_in(seconds, per_minute=72, rhythm="sinus", rate=500):
    """Lead II and its beats, cut halfway between two of them."""
    heart = Heart(per_minute, rhythm, seed=1, rate=rate)
    true = np.array([beat.seconds for beat in heart.beats_before(seconds + 5)])
    count = np.searchsorted(true, seconds)
    return heart.take(round(rate * true[count - 1 : count + 1].mean()))[:, 1], true[:count]


def sine(hertz, samples, rate):
    return np.sin(2 * np.pi * hertz * np.arange(samples) / rate + 1)


def outside(times, start, end):
    return times[(times < start) | (times > end)]


def record_100(rate, seconds):
    """MLII in microvolts, and its labelled beats."""
    packed = np.fromfile(recording_file("100.dat"), np.uint8).reshape(-1, 3).astype(int)
    microvolts = 5.0 * (packed[:, 0] + 256 * (packed[:, 1] & 15) - 1024)[: 360 * seconds]
    true = np.loadtxt(recording_file("100.beats.csv"), delimiter=",", skiprows=1, usecols=0) / 360
    places = np.arange(0, len(microvolts) - 1, 360 / rate)
    return np.interp(places, np.arange(len(microvolts)), microvolts), true[true < seconds]


def test_the_whole_of_record_100():
    samples, true = record_100(360, 1806)
    assert len(true) == 2273 and max(errors(found_in(samples, 360), true)) <= 0.005 * len(true)


@pytest.mark.parametrize("rate", [125, 250, 360, 500, 1000])
@pytest.mark.parametrize("mains", [50, 60])
def test_record_100_with_hum_and_wander_either_way_up(rate, mains):
    samples, true = record_100(rate, 120)
    trouble = 500 * sine(mains + 0.1, len(samples), rate) + 1500 * sine(0.3, len(samples), rate)
    for polarity in (1, -1):
        assert errors(found_in(polarity * samples + trouble, rate), true) == (0, 0)


def test_the_twelve_leads_of_the_ptb_record_agree():
    leads = np.fromfile(recording_file("s0010_re.dat"), "<i2").reshape(-1, 12).T.astype(float)
    found = [found_in(lead, 1000) for lead in leads]
    assert len(found[0]) == 52 and {errors(beats, found[0]) for beats in found} == {(0, 0)}


@pytest.mark.parametrize("rhythm", RHYTHMS)
@pytest.mark.parametrize("per_minute", [30, 45, 72, 120, 170, 220])
def test_every_rhythm_of_the_built_in_heart_in_long_and_short_strips(rhythm, per_minute):
    for seconds in (3, 10, 30):
        samples, true = built_in(seconds, per_minute, rhythm)
        assert errors(found_in(samples), true, 0.01) == (0, 0)


@pytest.mark.parametrize("rate", [25, 51.2, 100, 333.3, 20000])
def test_any_rate_will_do(rate):
    samples, true = built_in(10, rate=2000)
    places = np.arange(0, len(samples), 2000 / rate)
    smooth = np.convolve(samples, np.ones(max(1, round(2000 / rate))), "same")
    assert errors(found_in(np.interp(places, range(len(smooth)), smooth), rate), true) == (0, 0)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (45, 8e6)])
def test_unit_offset_and_polarity_change_nothing(gain, offset):
    samples, _ = built_in(10)
    assert found_in(gain * samples + offset) == pytest.approx(found_in(samples), abs=0.005)


def test_a_coarse_signal_will_do():
    samples, true = built_in(20, rate=125)
    assert errors(found_in(np.round(samples / 2 / 24.6), 125), true) == (0, 0)


@pytest.mark.parametrize("pieces", [3, 4000])
def test_the_cutting_changes_nothing(pieces):
    samples, _ = built_in(15, rhythm="fibrillation")
    samples[3000:3400] = np.nan
    cuts = np.sort(np.random.default_rng(1).integers(len(samples), size=pieces))
    detector = BeatDetector(500)
    early = [beat for piece in np.split(samples, cuts) for beat in detector.feed(piece)]
    assert early[-1] > 12 and early + detector.finish() == found_in(samples).tolist()
    assert detector.finish() == []


@pytest.mark.parametrize("rate", [125, 500])
def test_what_is_no_ecg_has_no_beats(rate):
    size, random = 30 * rate, np.random.default_rng(1)
    signals = {
        "nothing": np.empty(0),
        "missing": np.full(size, np.nan),
        "flat": np.full(size, 8e6),
        "flicker": random.normal(0, 0.17, size).round(),
        "hum": 8e6 + 300 * sine(50, size, rate),
        "coarse hum": np.round(20 * sine(60.1, size, rate)),
        "hum with gaps": np.where(sine(0.4, size, rate) > 0.8, np.nan, sine(50, size, rate)),
        "wander": sine(0.3, size, rate),
        "noise": random.normal(size=size),
        "drift": random.normal(size=size).cumsum(),
    }
    assert [name for name, samples in signals.items() if len(found_in(samples, rate))] == []


@pytest.mark.parametrize("seconds", [0.1, 2.5, 10])
def test_the_edges_of_a_gap_are_no_beats(seconds):
    samples, true = built_in(25, 60)
    samples += 300 * sine(50, len(samples), 500)
    samples[2500:] += 50000
    samples[2500 : round(500 * (5 + seconds)) + 100] = np.nan
    assert errors(found_in(samples), outside(true, 5, 5.2 + seconds)) == (0, 0)
    assert mean_rate(Lead("II", samples, 500, 1)) == pytest.approx(60, abs=0.5)


def test_lost_samples_here_and_there_hide_no_beats():
    samples, true = built_in(20)
    samples[np.random.default_rng(1).random(len(samples)) < 0.05] = np.nan
    assert errors(found_in(samples), true) == (0, 0)


@pytest.mark.parametrize(("gain", "artefact"), [(0.1, 0), (10, 0), (1, 50000)])
def test_it_recovers_within_seconds(gain, artefact):
    samples, true = built_in(25)
    samples[5000:] *= gain
    samples[4500:5000] += np.random.default_rng(1).normal(0, artefact, 500)
    assert errors(outside(found_in(samples), 8, 14), outside(true, 8, 14)) == (0, 0)


@pytest.mark.parametrize(("height", "width"), [(2000, 0.04), (1200, 0.03)])
def test_t_waves_taller_than_the_r_are_not_counted(height, width):
    samples, true = built_in(15)
    from_t_peaks = np.subtract.outer(np.arange(len(samples)) / 500, true + 0.26)
    samples += height * np.exp(-0.5 * (from_t_peaks / width) ** 2).sum(axis=1)
    assert errors(found_in(samples), true) == (0, 0)


def test_memory_is_bounded():
    samples, _ = built_in(10)
    detector, held = BeatDetector(500), []
    tracemalloc.start()
    for _ in range(10):
        detector.feed(samples)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[2] < 2 * samples.nbytes


def test_the_rate_leaves_out_intervals_with_a_gap():
    assert heart_rate([1, 1.5, 2, 4]) == 60
    assert heart_rate([1, 1.5, 2, 4], gaps=[9, 3, 0]) == 120
    assert [heart_rate([]), heart_rate([1]), heart_rate([1, 2], [1.5])] == [None] * 3
