"""The schedule on a clock of our own."""

import pytest

from appliance.config.site import DeliverySettings
from appliance.spool.schedule import Schedule


@pytest.fixture
def queued(bench):
    with bench.station(online=False) as station:
        bench.perform(station, images=2)
        settings = DeliverySettings(first_retry=1, longest_retry=10)
        yield Schedule(station.spool, settings, patience=30), station.spool


def test_back_off_doubles_up_to_its_limit(queued):
    schedule, spool = queued
    spool.ledger.done(schedule.next_job(0), "created")
    tries = []
    for now in range(40):
        if job := schedule.next_job(now):
            tries.append(now)
            schedule.failed(job, now, whole_queue=True)
    assert tries == [0, 1, 3, 7, 15, 25, 35]


def test_a_store_that_is_due_lets_a_backed_off_create_try_first(queued):
    schedule, _ = queued
    create = schedule.next_job(0)
    for _ in range(5):
        schedule.failed(create, 0, whole_queue=True)
    store = schedule.next_job(0)
    assert (create.kind, store.kind) == ("mpps-create", "store")
    schedule.failed(store, 0, whole_queue=True)

    assert schedule.next_job(0.5) is None
    assert schedule.next_job(1) == create
    schedule.failed(create, 1, whole_queue=True)
    assert schedule.next_job(1) == store


def test_mpps_is_not_finished_early_just_because_everything_was_down(queued):
    schedule, spool = queued
    create = schedule.next_job(0)
    schedule.failed(create, 0, whole_queue=True)
    schedule.failed(schedule.next_job(0), 0, whole_queue=True)
    assert schedule.exams_past_timeout(1000) == []
    spool.ledger.done(create, "created")
    schedule.succeeded(create, 1000)
    assert schedule.exams_past_timeout(1029) == []
    assert schedule.exams_past_timeout(1030) == [create.exam]


def test_an_image_that_keeps_failing_does_not_block_another_exam(bench):
    bench.site["peers"]["ris"]["services"] = []
    with bench.station(online=False) as station:
        first, second = bench.perform(station, images=2), bench.perform(station)
        schedule = Schedule(station.spool, DeliverySettings(), patience=30)
        job = schedule.next_job(0)
        schedule.failed(job, 0, whole_queue=False)
        assert (job.exam, schedule.next_job(0).exam) == (first, second)
