"""Print jobs against the built-in printer, behaving and not."""

import numpy as np
import pytest
from PIL import Image

from appliance.errors import InputError
from tests.support.devices import choose, perform, run_exam, with_printer
from tests.support.programs import free_port


@pytest.fixture
def cs1(bench):
    choose(bench, "cs1")
    with_printer(bench)
    return bench


def films(bench):
    return [np.asarray(Image.open(one.uid)) for one in bench.hospital.log.seen("Film")]


def film_used(bench):
    [step] = bench.hospital.mpps.steps.values()
    assert step["PerformedProcedureStepStatus"] == "COMPLETED"
    return step["FilmConsumptionSequence"]


def test_films_are_laid_out_and_counted_in_the_mpps(cs1):
    cs1.site["print"] = {
        "layout": "2,2",
        "copies": 2,
        "medium": "clear film",
        "empty_density": "white",
    }
    summary = run_exam(cs1, film=True, images=5)
    assert summary["outputs"] == [{"kind": "print", "to": "printer", "state": "done", "films": 4}]
    assert film_used(cs1) == [
        {"MediumType": "CLEAR FILM", "FilmSizeID": "14INX17IN", "NumberOfFilms": "4"}
    ]
    quarters = [
        [
            part[20:-20, 20:-20].std() > 20
            for half in np.array_split(film, 2)
            for part in np.array_split(half, 2, 1)
        ]
        for film in films(cs1)
    ]
    assert quarters == [[True] * 4, [True, False, False, False]]
    assert films(cs1)[1][-100, -100] == 255 and films(cs1)[0].shape == (1727, 1422)
    assert cs1.spooled() == []


@pytest.mark.parametrize(("layout", "number"), [("ROW\\1,2", 2), ("col 3,1", 1), ("1x3", 2)])
def test_other_layouts(cs1, layout, number):
    cs1.site["print"]["layout"] = layout
    assert run_exam(cs1, film=True, images=4)["done"]
    assert len(films(cs1)) == number


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("print-warning", "warns: it is low on film (SUPPLY LOW)"),
        ("print-warning=LOW 14X17 BLUE", "it is low on 14X17 BLUE film"),
        ("print-event-warning=ODD", 'warns: it says "ODD"'),
        ("print-refuse-get", "N-GET for its status with status 0105"),
        ("print-no-lut", "takes no Presentation LUT"),
        ("print-box-status=B605", "the density is out of its range"),
        ("print-status=B604", "an image was made smaller"),
        ("print-bare-replies", ""),
    ],
)
def test_the_film_comes_out_despite(cs1, fault, words):
    cs1.hospital.faults.switch_on(fault)
    assert run_exam(cs1, film=True)["done"]
    assert len(films(cs1)) == 1
    assert words in cs1.said("warning") and bool(words) == bool(cs1.said("warning"))
    [box] = [one for one in cs1.hospital.log.seen("Print N-CREATE") if one.uid.endswith(".2")]
    assert ("Illumination" in box.attributes) == (fault != "print-no-lut")


def test_a_printer_without_film_holds_up_neither_the_mpps_nor_the_command(cs1):
    cs1.site["delivery"]["first_retry"] = cs1.site["delivery"]["longest_retry"] = 100
    cs1.hospital.faults.switch_on("print-failure")
    result = cs1.cli("exam", "--accession", "A1001", "--print", "--wait", 1000)
    assert result.code == 1 and "has failed: it is out of film (SUPPLY EMPTY)" in result.err
    assert (film_used(cs1), films(cs1), len(cs1.spooled())) == ([], [], 1)
    cs1.hospital.faults.switch_off()
    assert cs1.cli("queue", "flush").code == 0
    assert (len(films(cs1)), cs1.spooled()) == (1, [])


def test_the_daemon_prints_by_itself_once_there_is_film_again(cs1):
    cs1.hospital.faults.switch_on("print-failure:2", "print-status=C602:1")
    with cs1.station() as station:
        perform(cs1, station, film=True)
        cs1.wait_to_hear("took 1 film")
    assert "its print queue is full" in cs1.said("error") and len(films(cs1)) == 1


def test_a_jam_in_mid_job_waits_for_the_operator_and_repeats_no_good_film(cs1):
    def jam_after_the_first(logged):
        if logged.message == "Film" and len(films(cs1)) == 1:
            cs1.hospital.faults.switch_on("print-event-failure:1")

    cs1.hospital.log._observer = jam_after_the_first
    [job] = run_exam(cs1, film=True, images=3)["queued"]
    assert job["state"] == "parked" and "film is jammed (FILM JAM)" in job["problem"]
    assert film_used(cs1)[0]["NumberOfFilms"] == "1"
    assert cs1.cli("queue", "retry", job["id"]).code == 0
    assert len({film.tobytes() for film in films(cs1)}) == len(films(cs1)) == 3


def test_a_lost_reply_prints_again_and_says_so(cs1):
    cs1.hospital.faults.switch_on("print-lose-reply:1")
    assert run_exam(cs1, film=True)["done"]
    assert len(films(cs1)) == 2 and "may come out twice" in cs1.said("warning")


def test_a_queued_film_outlives_the_process_and_a_dead_printer(cs1):
    port, cs1.site["peers"]["printer"]["port"] = cs1.hospital.printer_port, free_port()
    with cs1.station() as station:
        perform(cs1, station, film=True)
        cs1.wait_to_hear("has the MPPS completed")
    assert "cannot be reached" in cs1.said("error") and len(cs1.spooled()) == 1
    cs1.site["peers"]["printer"]["port"] = port
    assert cs1.cli("queue", "flush").code == 0
    assert (len(films(cs1)), cs1.spooled()) == (1, [])


def test_dropping_the_film_frees_the_delivered_images(cs1):
    cs1.hospital.faults.switch_on("print-status=C603")
    [job] = run_exam(cs1, film=True)["queued"]
    assert "refused the film box's N-ACTION with status C603 (an image is larger" in job["problem"]
    assert cs1.cli("queue", "drop", job["id"]).code == 0
    assert cs1.spooled() == cs1.spooled("undelivered") == []
    assert cs1.cli("history", 1, "--json").json()["outputs"][0]["state"] == "dropped"


def test_a_film_is_no_copy_of_an_image(cs1):
    del cs1.site["peers"]["pacs"]
    assert run_exam(cs1, film=True)["done"]
    assert (len(films(cs1)), len(cs1.spooled("undelivered"))) == (1, 1)
    assert cs1.cli("print", 1).code == 0
    assert (len(films(cs1)), len(cs1.spooled("undelivered"))) == (2, 1)


def test_every_exam_and_an_empty_one(cs1):
    cs1.site["print"] = {"every_exam": True, "label": "X"}
    assert run_exam(cs1)["outputs"][0]["films"] == 1
    assert "This device does not send print.label" in cs1.said("warning")
    assert run_exam(cs1, images=0)["done"] and "There is no image to print" in cs1.said("note")


@pytest.mark.parametrize("name", ["us", "cine"])
def test_colour_prints_in_grey(bench, name):
    choose(bench, "generic")
    with_printer(bench)
    assert run_exam(bench, film=True, object_type=name)["done"]
    assert films(bench)[0].max() > 200


def test_what_cannot_be_printed_is_refused_before_the_exam(bench):
    with pytest.raises(InputError, match='No peer in the site file has "print"'):
        run_exam(bench, film=True)
    choose(bench, "mx1")
    with_printer(bench)
    result = bench.cli("exam", "--accession", "A1007", "--print")
    assert (result.code, bench.arrivals()) == (2, []) and "'mx1' has no print service" in result.err


def test_an_exam_whose_images_are_gone_says_so(cs1):
    run_exam(cs1)
    result = cs1.cli("print", 1)
    assert result.code == 1 and "1 image that the box deleted after delivery" in result.err
