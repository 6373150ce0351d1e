"""Why an exam cannot be printed or exported, for each way in which its images are deleted."""

import pytest

from appliance.errors import SpoolError
from appliance.kinds.base import Shot
from appliance.station.planning import Choice
from tests.support.bench import PATIENT, UNSCHEDULED, small_picture
from tests.support.commands import standin
from tests.support.devices import choose, with_printer
from tests.support.shortcuts import nothing_is_drawn  # noqa: F401


@pytest.fixture
def generic(bench):
    choose(bench, "generic")
    with_printer(bench)
    return bench


def at_the_buttons(bench, exams=1):
    with bench.station() as station:
        for _ in range(exams):
            exam = station.console.start(Choice(patient=PATIENT), keep=True)
            station.console.acquire(small_picture())
            station.console.end()
            assert bench.finish(station, exam)["done"]


def refusal(bench, *command):
    result = standin(bench, *(command or ("print", 1)))
    assert result.code == 1 and "1 image that the box deleted after delivery" in result.err
    return result.err


def test_an_exam_from_the_command_line(generic, tmp_path):
    assert standin(generic, "exam", *UNSCHEDULED).code == 0
    words = refusal(generic)
    assert "a command or a program ran are never kept" in words and "--print`" in words
    assert "keep_exams" not in words
    assert "--export DIR`" in refusal(generic, "export", 1, tmp_path)


def test_an_exam_from_the_gateway(generic):
    with generic.station() as station:
        console = station.console

        def acquire(exam):
            console.acquisition(exam).acquire("cr", Shot(), picture=small_picture())

        generic.finish(station, console.perform(Choice(patient=PATIENT), "token", (), acquire))
    assert "gateway are never kept. For future ones, set every_exam" in refusal(generic)


def test_an_exam_that_newer_ones_have_displaced(generic):
    generic.site["delivery"]["keep_exams"] = 1
    at_the_buttons(generic, 2)
    (generic.state / "spool.sqlite").unlink()
    assert "only the last delivery.keep_exams exams. Raise that" in refusal(generic)


def test_an_exam_that_made_room_on_the_disk(generic):
    at_the_buttons(generic)
    with generic.station(online=False) as station, pytest.raises(SpoolError):
        station.console.make_room(1 << 60)
    words = refusal(generic)
    assert "The disk was nearly full" in words and "keep_exams" not in words


def test_an_exam_from_before_there_was_a_printer(bench):
    choose(bench, "cs1")
    at_the_buttons(bench)
    with_printer(bench)
    assert "the site file had no printer when the exam started" in refusal(bench)


def test_an_exam_that_retention_has_deleted(generic):
    generic.site["retention"] = {"exams": 1}
    at_the_buttons(generic, 3)
    assert "no exam 1 any more: the [retention] settings" in standin(generic, "print", 1).err
    assert "There is no exam 4. " in standin(generic, "print", 4).err
