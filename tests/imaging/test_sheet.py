from datetime import datetime

import numpy as np
import pytest

from appliance.ecg.leads import with_derived
from appliance.ecg.mfer.reader import read_mfer
from appliance.ecg.recording import Lead, Recording
from appliance.imaging.sheet.layout import TRACES_LEFT
from appliance.imaging.sheet.lettering import Lettering
from appliance.imaging.sheet.page import ecg_sheet
from appliance.imaging.sheet.paper import GRID_BOTTOM, GRID_LEFT, GRID_RIGHT, GRID_TOP
from hal.ecg.base import TWELVE_LEADS
from tests.support.recordings import recording_file

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TAKEN = datetime(2026, 3, 4, 5, 6, 7)


def lead(name="II", at=None, seconds=10, rate=500, scale=1.0, level=0.0):
    """Flat but for single samples, given by their second."""
    counts = np.full(round(seconds * rate), level)
    for second, count in (at or {}).items():
        counts[round(second * rate)] += count
    return Lead(name, counts, rate, scale)


def sheet(*leads, patient=None, pixels_per_mm=8, **facts):
    return ecg_sheet(Recording(leads, **facts), patient or {}, TAKEN, 71.6, pixels_per_mm)


def ink(picture, left, right):
    """Which pixels of the grid are dark, between two places in millimetres."""
    scale = 1 / picture.spacing_mm[1]
    rows = slice(round((GRID_TOP - 1) * scale), round((GRID_BOTTOM + 1) * scale))
    return picture.pixels[rows, round(left * scale) : round(right * scale), 0] < 128


def ink_between(picture, start, stop):
    return ink(picture, TRACES_LEFT + 25 * start, TRACES_LEFT + 25 * stop)


def height_mm(picture, second):
    rows = np.flatnonzero(ink_between(picture, second - 0.05, second + 0.05).any(axis=1))
    return (rows[-1] - rows[0]) * picture.spacing_mm[0]


def line_centres(dark):
    places = np.flatnonzero(dark)
    return [run.mean() for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)]


def header(name):
    picture, warnings = sheet(lead(seconds=1), patient={"PatientName": name}, pixels_per_mm=4)
    return picture.pixels[: GRID_TOP * 4].tobytes(), warnings


@pytest.fixture
def words(monkeypatch):
    written, write = [], Lettering.write

    def noting(self, text, *place):
        written.extend(text.split("      "))
        write(self, text, *place)

    monkeypatch.setattr(Lettering, "write", noting)
    return written


@pytest.mark.parametrize("scale", [4, 7, 8, 20])
def test_the_pulse_and_the_grid_are_true_to_the_pixel_spacing(scale):
    picture, _ = sheet(lead(), pixels_per_mm=scale)
    assert (picture.pixels.shape, picture.pixels.dtype) == ((210 * scale, 297 * scale, 3), np.uint8)
    assert (picture.bits, picture.photometric, picture.burned_in_text) == (8, "RGB", True)
    assert picture.spacing_mm == (1 / scale, 1 / scale)
    pulse = ink(picture, GRID_LEFT, TRACES_LEFT - 1)
    (foot,), (top,) = (line_centres(pulse[:, mm * scale]) for mm in (3, 7))
    rise, fall = line_centres(pulse[round((foot + top) / 2)])
    assert (foot - top, fall - rise) == (10 * scale, 5 * scale)
    red, green, _ = picture.pixels[(GRID_TOP + 1) * scale + scale // 2].T
    assert red.min() > 200
    assert np.diff(line_centres(green < 255)).tolist() == [scale] * 270
    assert np.diff(line_centres(green < 170)).tolist() == [5 * scale] * 54


@pytest.mark.parametrize("rate", [191.7, 500, 20_000])
def test_a_peak_of_one_sample_has_its_height_and_its_place(rate):
    picture, _ = sheet(lead(at={4: 400, 6: -200}, rate=rate, scale=5))
    assert [height_mm(picture, at) for at in (4, 5, 6)] == pytest.approx([20, 0, 10], abs=0.3)
    around = ink_between(picture, 3, 5)
    tip = around[np.flatnonzero(around.any(axis=1))[0] + 8]
    assert line_centres(tip) == pytest.approx([25 * 8], abs=1)


def test_traces_are_smooth():
    picture, _ = sheet(Lead("II", 1000 * np.sin(np.arange(5000) / 50), 500, 1))
    assert len(np.unique(picture.pixels[400:1400, 600:2000, 0])) > 100


def test_leads_at_different_rates_keep_time(words):
    picture, _ = sheet(lead("I", {4: 1000}, rate=125), lead("II", {4: 1000}, rate=1000))
    assert len(line_centres(ink_between(picture, 3.98, 4.02).any(axis=1))) == 2
    assert ink_between(picture, 3.98, 4.02).any(axis=1).sum() == pytest.approx(2 * 80, abs=6)
    assert "Sampled at 125, 1000 Hz" in words


def test_missing_data_is_a_gap():
    broken = lead()
    broken.counts[1000:1500] = broken.counts[2000:2008] = np.nan
    picture, _ = sheet(broken)
    inked = ink_between(picture, 0, 10).any(axis=0)
    assert line_centres(~inked[1:-1]) == pytest.approx([500, 801], abs=2)
    assert (~inked[300:700]).sum() == pytest.approx(200, abs=2)


def test_twelve_leads_are_three_by_four_with_a_rhythm_strip(words):
    leads = [
        lead(name, {2.5 * (at // 3) + 1.5: 100 * (at + 1)}) for at, name in enumerate(TWELVE_LEADS)
    ]
    picture, warnings = sheet(*leads, lead("V7"), lead("X"))
    for column, heights in enumerate([[1, 2, 3, 2], [4, 5, 6, 0], [7, 8, 9, 0], [10, 11, 12, 0]]):
        dark = ink_between(picture, 2.5 * column + 1.4, 2.5 * column + 1.6).any(axis=1)
        edges = np.flatnonzero(np.diff(dark))
        assert (edges[1::2] - edges[::2]) / 8 == pytest.approx(heights, abs=0.4)
    assert " ".join(words[:13]) == "I aVR V1 V4 II aVL V2 V5 III aVF V3 V6 II"
    assert warnings == ["The sheet has no room for V7, X."]


def test_a_short_recording_still_shows_all_twelve(words):
    _, warnings = sheet(*(lead(name, seconds=3) for name in TWELVE_LEADS))
    assert warnings == []
    assert "Columns start at 0, 0, 0, 0 s" in words


@pytest.mark.parametrize(("count", "strips"), [(1, 1), (3, 3), (13, 12)])
def test_other_leads_are_strips_and_none_is_invented(count, strips, words):
    names = ["I", "II", *(f"E{number}" for number in range(11))][:count]
    picture, warnings = sheet(*map(lead, names))
    assert len(line_centres(ink_between(picture, 5, 6).any(axis=1))) == strips
    assert words[: strips + 1] == [*names[:strips], "No name"]
    assert warnings == ["The sheet has no room for E10."] * (count > strips)


def test_what_it_says(words):
    patient = {
        "PatientName": "Yamada^Tarou=山田^太郎=やまだ^たろう",
        "PatientID": "A1",
        "PatientBirthDate": "19800229",
        "PatientSex": "M",
    }
    recording = with_derived(Recording((lead("I", seconds=15), lead("II"))))
    sheet(*recording.leads, patient=patient, nominal=True)
    assert {
        *("Yamada Tarou", "山田 太郎", "やまだ たろう", "ID: A1", "Born: 1980-02-29", "Sex: Male"),
        *("Received 2026-03-04 05:06", "Heart rate: 72 /min", "II", "III (derived)", "25 mm/s"),
        *("10 mm/mV (nominal)", "First 10 s of 15 s", "STANDIN TEST IMAGE", "Not for diagnosis"),
    } <= set(words)


def test_an_unknown_scale_has_no_pulse(words):
    picture, _ = sheet(lead(at={4: 1e-3}, scale=None))
    assert not ink(picture, GRID_LEFT, TRACES_LEFT - 1).any()
    assert height_mm(picture, 4) > 10
    assert "II (scale unknown)" in words
    assert "mm/mV" not in "".join(words)


def test_an_electrode_offset_is_subtracted(words):
    plain, shifted = (sheet(lead(at={4: 900}, level=level))[0] for level in (0.0, 300_000.0))
    assert np.array_equal(ink_between(plain, 0, 10), ink_between(shifted, 0, 10))
    assert words.count("Constant offset removed") == 1


def test_huge_values_stay_on_the_grid():
    picture, warnings = sheet(lead(at={4: 1e308, 4.01: -1e308}, scale=1e6))
    assert height_mm(picture, 4) == pytest.approx(GRID_BOTTOM - GRID_TOP, abs=0.3)
    assert warnings == ["The edge of the sheet's grid cuts off II."]


def test_a_lead_with_nothing_to_show(words):
    picture, warnings = sheet(lead(level=np.nan))
    assert not ink_between(picture, 2, 10).any()
    assert (words[0], warnings) == ("II (no data)", ["The sheet has no samples to show for II."])


def test_japanese_and_accented_letters_each_have_their_own_shape():
    letters = "山田髙﨑やヤﾔﾏüuŁLęeřrşș?"
    drawn = [header(letter) for letter in letters]
    assert len({pixels for pixels, _ in drawn}) == len(letters)
    assert not any(warnings for _, warnings in drawn)
    assert header("u\N{COMBINING DIAERESIS}") == header("ü")


def test_a_character_that_the_font_lacks_is_named():
    assert header("A홍") == (
        header("A?")[0],
        ["The sheet shows ? for what its font lacks: 홍 (U+D64D)."],
    )


def test_long_text_keeps_to_its_room():
    patient = {"PatientName": "=".join(["山" * 300] * 3), "PatientID": "W" * 64}
    picture, _ = sheet(lead("M" * 300), patient=patient, device="W" * 128)
    dark = picture.pixels[..., 0] < 128
    assert not dark[:, GRID_RIGHT * 8 + 1 :].any()
    for left, right in ((129, 132), (224, 227)):
        assert not dark[: GRID_TOP * 8, left * 8 : right * 8].any()
        assert dark[: GRID_TOP * 8, (left - 6) * 8 : left * 8].any()


@pytest.mark.parametrize("scale", [3, 21])
def test_other_resolutions_are_refused(scale):
    with pytest.raises(ValueError, match=str(scale)):
        sheet(lead(), pixels_per_mm=scale)


@pytest.mark.parametrize("name", ["ECG01.mwf", "ECG02.mwf", "ECG03.mwf"])
def test_real_recordings_fit(name, words):
    recording = with_derived(read_mfer(recording_file(name).read_bytes(), name))
    assert ecg_sheet(recording, {}, TAKEN, None)[1] == []
    assert {"aVF (derived)", "V6", "10 mm/mV", "Heart rate: not measured"} <= set(words)
