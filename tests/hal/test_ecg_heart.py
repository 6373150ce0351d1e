import tracemalloc

import numpy as np
import pytest

from hal.ecg.base import TWELVE_LEADS
from hal.ecg.heart import Heart
from hal.ecg.heart_rhythms import RHYTHMS

every_rhythm = pytest.mark.parametrize("rhythm", RHYTHMS)


def leads_of(heart, samples):
    return dict(zip(TWELVE_LEADS, heart.take(samples).T, strict=True))


def times_of(heart, seconds):
    return np.array([beat.seconds for beat in heart.beats_before(seconds)])


def one_beat(origin="sinus", **settings):
    """Lead II with no noise, a sample a millisecond, from 250 before an R peak."""
    heart = Heart(noise_microvolts=0, seed=1, rate=1000, **settings)
    beat = next(beat for beat in heart.beats_before(10)[1:] if beat.origin == origin)
    return leads_of(heart, 12000)["II"][round(1000 * beat.seconds) - 250 :]


@every_rhythm
def test_the_seed_decides_the_signal_however_it_is_cut(rhythm):
    whole, heart = Heart(rhythm=rhythm, seed=1).take(5000), Heart(rhythm=rhythm, seed=1)
    assert np.array_equal(whole, np.vstack([heart.take(n) for n in (1, 0, 999, 7, 2500, 1493)]))
    assert not np.array_equal(whole, Heart(rhythm=rhythm, seed=2).take(5000))


@every_rhythm
@pytest.mark.parametrize(("noise", "rate"), [(10, 100), (50000, 2000)])
def test_counts_fit_16_bits_and_the_limb_leads_agree(rhythm, noise, rate):
    heart = Heart(250, rhythm, noise, 1, rate)
    counts = heart.take(3000)
    assert (heart.signal.leads, heart.signal.rate) == (TWELVE_LEADS, rate)
    assert np.array_equal(counts, counts.astype(np.int16))
    one, two = counts.T[:2]
    derived = [two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    assert np.abs(counts.T[2:6] - derived).max() <= 0.5


@pytest.mark.parametrize("per_minute", [20, 72, 250])
def test_the_mean_rate_is_the_chosen_one(per_minute):
    def mean(rhythm, seconds):
        return 60 / np.diff(times_of(Heart(per_minute, rhythm, seed=1), seconds)).mean()

    assert mean("sinus", 10) == pytest.approx(per_minute, rel=0.01)
    assert [mean(rhythm, 900) for rhythm in RHYTHMS] == pytest.approx([per_minute] * 4, rel=0.03)


@every_rhythm
def test_the_r_peaks_are_at_the_true_times_with_no_seed_too(rhythm):
    heart = Heart(rhythm=rhythm, noise_microvolts=0)
    lead = leads_of(heart, 5500)["II"]
    for place in np.round(500 * times_of(heart, 10)).astype(int):
        assert abs(lead[place - 50 : place + 51].argmax() - 50) <= 1


def test_r_grows_across_the_chest_and_avr_points_down():
    leads = leads_of(Heart(noise_microvolts=0, seed=1), 1000)
    heights = [leads[f"V{number}"].max() for number in range(1, 5)]
    assert heights == sorted(heights) and heights[0] < -leads["V1"].min() / 2
    assert leads["aVR"].min() < -3 * leads["aVR"].max()


@pytest.mark.parametrize("per_minute", [45, 72, 110])
def test_qt_shortens_with_rate_so_that_the_corrected_one_is_normal(per_minute):
    beat = one_beat(beats_per_minute=per_minute)
    q_start = 200 + np.argmax(beat[200:] < -10)
    t_peak = 330 + beat[330:650].argmax()
    t_end = t_peak + np.argmax(beat[t_peak:] < 30)
    assert 350 < (t_end - q_start) / (60 / per_minute) ** 0.5 < 440


def test_fibrillation_is_irregular_and_has_no_p_wave():
    def p_wave(rhythm):
        heart = Heart(50, rhythm, seed=1)
        places = np.round(500 * times_of(heart, 60)).astype(int)
        return leads_of(heart, 30000)["II"][places - 82].mean()

    assert p_wave("sinus") > 80 and abs(p_wave("fibrillation")) < 20
    assert np.diff(times_of(Heart(60, "fibrillation", seed=1), 60)).std() > 0.12


@pytest.mark.parametrize(("rhythm", "fewest", "most"), [("ectopic", 5, 10), ("bigeminy", 29, 30)])
def test_ventricular_beats_are_early_and_wide_with_a_pause(rhythm, fewest, most):
    heart = Heart(60, rhythm, seed=1)
    early = np.flatnonzero([beat.origin == "ventricle" for beat in heart.beats_before(60)])
    intervals = np.diff(times_of(heart, 62))
    assert fewest <= len(early) <= most
    assert intervals[early - 1].max() < 0.7 and intervals[early].min() > 1.3
    narrow, wide = (one_beat(origin, rhythm=rhythm)[170:340] for origin in ("sinus", "ventricle"))
    assert (np.abs(narrow) > 50).sum() < 90 and (np.abs(wide) > 50).sum() > 110


def test_the_noise_is_as_chosen():
    noisy, clean = (leads_of(Heart(noise_microvolts=n, seed=1), 5000)["V3"] for n in (40, 0))
    microvolts = (noisy - clean) * Heart().signal.microvolts_per_count
    assert microvolts.std() == pytest.approx(40, rel=0.05)


def test_memory_is_flat():
    heart, held = Heart(250, rate=100), []
    tracemalloc.start()
    for _ in range(20):
        heart.take(1000)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[4] < 40_000


@pytest.mark.parametrize(
    "wrong", [{"rhythm": "waltz"}, {"beats_per_minute": 0}, {"rate": 50}, {"noise_microvolts": -1}]
)
def test_impossible_settings_are_refused(wrong):
    with pytest.raises(ValueError, match="must"):
        Heart(**wrong)
