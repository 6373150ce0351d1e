"""What a load works out before and after it runs."""

import time
from collections import Counter
from dataclasses import replace

import pytest

from appliance.load.counters import MOST_WORDINGS, Counters
from appliance.load.cpu_monitor import CpuLoad, CpuMonitor
from appliance.load.device import Timetable
from appliance.load.plan import Plan, read_mix
from appliance.load.result import Result, WorkerInfo

PLAN = Plan(4, {"cs1": 1}, rate=60, images=1, duration=10, ramp_up=0, wait=5, ae_prefix="LOAD")


def starts(timetable, exam_seconds, now=0):
    found = []
    while (start := timetable.next_start(now)) is not None:
        found.append(max(start, now))
        now = found[-1] + exam_seconds
    return found


def result_with(cpu_load, **counts):
    return Result(PLAN, 10, False, [], [], [WorkerInfo("box", 1, counts=counts, cpu_load=cpu_load)])


def test_the_mix_is_kept_in_the_whole_and_on_each_worker():
    plan = replace(PLAN, devices=40, mix=read_mix(" cs1 = 3, mx1"))
    assert Counter(plan.profiles.values()) == {"cs1": 30, "mx1": 10}
    shares = plan.shares(2)
    assert sorted(shares[0] + shares[1]) == list(range(1, 41))
    for share in shares:
        assert Counter(plan.profiles[number] for number in share) == {"cs1": 15, "mx1": 5}


def test_the_devices_take_turns_at_the_rate():
    timetables = [Timetable(PLAN, number, joined=0.1) for number in range(1, 5)]
    times = [starts(timetable, exam_seconds=3.5) for timetable in timetables]
    assert times == [[0, 4, 8], [1, 5, 9], [2, 6], [3, 7]]
    assert not any(timetable.missed for timetable in timetables)


def test_a_slow_device_misses_turns_and_does_not_catch_up():
    timetable = Timetable(replace(PLAN, duration=20), 1, joined=0)
    assert starts(timetable, exam_seconds=13) == [0, 13]
    assert timetable.missed == 3


def test_turns_before_a_device_is_switched_on_are_not_missed():
    timetable = Timetable(PLAN, 2, joined=3)
    assert (starts(timetable, exam_seconds=1, now=3), timetable.missed) == ([5, 9], 0)


def test_without_a_rate_exams_follow_each_other_until_the_end():
    assert starts(Timetable(replace(PLAN, rate=0), 3, joined=0), exam_seconds=4) == [0, 4, 8]


@pytest.mark.parametrize(
    ("sign", "words"),
    [
        ("busy_process", "The generator is the bottleneck: on box, a worker used over 85%"),
        ("busy_machine", "machine is the bottleneck: on box, the cores were over 90% busy"),
        ("late", "a worker waited over 20 ms"),
    ],
)
def test_lasting_strain_makes_the_generator_the_bottleneck_and_a_burst_does_not(sign, words):
    strained = result_with(CpuLoad(samples=10, **{sign: 3}), started=8, completed=8, missed=2)
    assert words in strained.warnings()[0]
    assert "2 of 10 exams did not start. The generator may be the cause" in strained.problems()[0]

    calm = result_with(CpuLoad(samples=10, **{sign: 2}), started=8, completed=8, missed=2)
    assert not calm.warnings() and not calm.done
    assert "The generator kept up" in calm.problems()[0]


def test_the_cpu_monitor_counts_only_the_samples_that_woke_late(monkeypatch):
    monkeypatch.setattr("appliance.load.cpu_monitor._SAMPLE_SECONDS", 0.2)
    cpu_monitor = CpuMonitor()
    for samples, delay in ((1, 0.001), (2, 0.05)):
        while cpu_monitor.cpu_load.samples < samples:
            time.sleep(0.05)
            cpu_monitor.add_delay(delay)
    assert cpu_monitor.cpu_load.late == 1


def test_a_peer_that_words_every_failure_anew_cannot_fill_the_memory():
    counters = Counters()
    for number in range(500):
        counters.time("C-STORE", "pacs", 0.1, problem=f"No room for \x1b[2J{number}.")
    problems = [timing.problem for timing in counters.take_timings()]
    assert (len(problems), len(set(problems))) == (500, MOST_WORDINGS + 1)
    assert problems[0] == "No room for \\x1b[2J0."
