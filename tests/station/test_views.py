"""Which view an exam shows, and the exposure and dose that go with it."""

import tracemalloc
from datetime import date

import pytest

from appliance.dicom.files import inspect_file
from appliance.dicom.transfer_syntaxes import open_dataset
from appliance.kinds import ultrasound
from appliance.kinds.base import Shot
from appliance.lab.patients import make_order
from appliance.station.planning import Choice
from tests.support.bench import PATIENT, UNSCHEDULED, delivered
from tests.support.devices import choose, run_exam


@pytest.mark.parametrize(
    ("mapped", "part"),
    [
        ({}, "HAND"),
        ({"Hand PA": "pattern"}, "PHANTOM"),
        ({"Hand PA": "pattern", "r-a2000": "abdomen"}, "ABDOMEN"),
        ({"P-HAND": "Chest", "R-A2000": "abdomen"}, "CHEST"),
        ({"P-HAND": "carotid"}, "HAND"),
    ],
)
def test_the_protocol_code_comes_first_then_the_id_then_the_description(bench, mapped, part):
    choose(bench, "cs1")
    order = make_order("A2000", date.today(), "CR", "HAND", **PATIENT)
    [step] = order["ScheduledProcedureStepSequence"]
    step["ScheduledProtocolCodeSequence"][0]["CodeMeaning"] = "Routine"
    bench.hospital.orders = [order]
    bench.extra = "[views]\n" + "".join(f'"{key}" = "{view}"\n' for key, view in mapped.items())
    run_exam(bench, "A2000")
    assert bench.stored()[0].BodyPartExamined == part


def test_each_view_has_its_exposure_and_the_mpps_adds_them_up(bench):
    choose(bench, "cs1")
    views = ("--view", "chest", "--view", "abdomen", "--view", "Hand")
    assert bench.cli("exam", *UNSCHEDULED, "--object", "dx", "--images", 3, *views).code == 0
    (chest, abdomen, hand), [step] = bench.stored(), bench.hospital.mpps.steps.values()
    assert hand.KVP < abdomen.KVP < chest.KVP and chest.Exposure < abdomen.Exposure
    assert (hand.ImageLaterality, hand.Grid, chest.ImageLaterality) == ("L", "NONE", "U")
    for image in (chest, abdomen, hand):
        assert image.ExposureInuAs == image.XRayTubeCurrent * image.ExposureTime
    assert [float(one["KVP"]) for one in step["ExposureDoseSequence"]] == [120, 80, 52]
    assert (step["TotalNumberOfExposures"], len(step["PerformedSeriesSequence"])) == (3, 3)
    # Of the order of published reference levels, where the abdomen has nearly all of it.
    assert 2 < float(step["EntranceDoseInmGy"]) < 6
    assert 10 < float(step["ImageAndFluoroscopyAreaDoseProduct"]) < 40


@pytest.mark.parametrize(
    ("device", "arguments", "words"),
    [
        ("cs1", ("--cine", 1), "'cs1' makes no cine loops"),
        ("maxxvue", ("--captures", 1), "'maxxvue' makes no secondary captures"),
        ("mx1", ("--view", "hand"), "There is no view 'hand' for this exam"),
    ],
)
def test_what_the_device_cannot_make_is_refused_before_the_exam(bench, device, arguments, words):
    choose(bench, device)
    result = bench.cli("exam", *UNSCHEDULED, *arguments)
    assert result.code == 2 and words in result.err
    assert bench.cli("history", "--json").json() == []


def test_the_same_seed_gives_the_same_pixels_in_every_object(bench):
    choose(bench, "mx1")
    for seed in (5, 5, 9):
        bench.cli("exam", *UNSCHEDULED, "--cine", 1, "--captures", 1, "--seed", seed)
    pixels = [image.PixelData for image in bench.stored()]
    assert pixels[:3] == pixels[3:6] and len(set(pixels)) == 6


def test_next_goes_through_the_modes_and_holding_acquire_makes_a_loop(bench):
    choose(bench, "generic")
    bench.hospital.orders = [make_order("A2000", date.today(), "US", "ECHO", **PATIENT)]
    with bench.daemon():
        bench.press("next")
        bench.until(lambda state: state.worklist.chosen)
        bench.press("exam")
        meaning = bench.status().panel.buttons["acquire"]
        assert (meaning.tap, meaning.hold) == ("Heart, colour", "Loop")
        bench.press("acquire", "next")
        assert bench.press("acquire", hold=0.6).words == "Acquired image 2."
        titles = [bench.press("next").words for _ in range(3)]
        assert titles == [
            f"{one} is next." for one in ("Carotid, colour", "Carotid", "Screen capture")
        ]
        bench.press("acquire", hold=0.6)
        bench.press("exam")
        bench.until(delivered)
    still, loop, capture = bench.stored()
    assert (still.UltrasoundColorDataPresent, loop.UltrasoundColorDataPresent) == (1, 1)
    assert (loop.NumberOfFrames, loop.SeriesInstanceUID) == (18, still.SeriesInstanceUID)
    assert (capture.ConversionType, capture.SeriesNumber) == ("WSD", 2)


def test_a_loop_too_long_for_an_object_is_cut_with_a_warning(bench, monkeypatch):
    choose(bench, "mx1")
    monkeypatch.setattr(ultrasound, "LONGEST_VALUE", 121 * 161 * 3 * 31)
    with bench.station() as station:
        station.console.start(Choice(patient=PATIENT))
        station.console.acquire(shot=Shot("loop", seconds=60))
        bench.finish(station, station.console.end())
    assert bench.stored()[0].NumberOfFrames == 31 and "cut to 1 s" in bench.said("warning")


def test_a_long_loop_is_never_whole_in_memory(bench):
    bench.site["station"]["device"] = "mx1"
    with bench.station(online=False) as station:
        station.console.start(Choice(patient=PATIENT))
        tracemalloc.start()
        station.console.acquire(shot=Shot("loop", seconds=4))
        file = inspect_file(bench.spooled()[0])
        for syntax in ("1.2.840.10008.1.2", "1.2.840.10008.1.2.4.50"):
            open_dataset(file, syntax).close()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 0.5 * file.path.stat().st_size
