import pytest


def statuses(bench, message):
    return [logged.status for logged in bench.hospital.log.seen(message)]


def final_status(bench):
    [step] = bench.hospital.mpps.steps.values()
    return step["PerformedProcedureStepStatus"]


def test_0111_after_a_lost_reply_means_that_the_create_arrived(bench):
    bench.hospital.faults.switch_on("mpps-lose-create-reply:1")
    assert bench.exam()["done"]
    assert statuses(bench, "N-CREATE") == [0, 0x0111]
    assert final_status(bench) == "COMPLETED"


def test_a_closed_connection_after_a_lost_reply_means_that_the_create_arrived(bench):
    bench.hospital.faults.switch_on("mpps-lose-create-reply:1", "mpps-close-on-duplicate")
    assert bench.exam()["done"]
    assert "closed the connection on the repeated N-CREATE" in bench.said("warning")
    assert statuses(bench, "N-SET") == [0]


def test_a_create_wrongly_taken_to_have_arrived_is_made_up_for(bench):
    bench.hospital.faults.switch_on("mpps-lose-create:2")
    assert bench.exam()["done"]
    assert statuses(bench, "N-SET") == [0x0112, 0]
    assert final_status(bench) == "COMPLETED"


def test_0110_after_a_lost_reply_means_that_the_final_set_arrived(bench):
    bench.hospital.faults.switch_on("mpps-lose-set-reply:1")
    assert bench.exam()["done"]
    assert statuses(bench, "N-SET") == [0, 0x0110]


def test_a_lost_reply_is_remembered_across_a_restart(bench):
    bench.site["delivery"] |= {"first_retry": 600, "longest_retry": 600}
    bench.hospital.faults.switch_on("mpps-lose-set-reply:1")
    with bench.station() as station:
        exam = bench.perform(station)
        bench.wait_to_hear("before it answered the N-SET")
    with bench.station() as station:
        assert bench.finish(station, exam)["done"]


@pytest.mark.parametrize("status", ["0110", "0111"])
def test_the_same_status_with_no_lost_reply_is_a_refusal_every_time(bench, status):
    bench.hospital.faults.switch_on(f"mpps-status={status}")
    with bench.station() as station:
        exam = bench.perform(station)
        bench.finish(station, exam)
        station.spool.ledger.requeue(station.spool.jobs.all())
        summary = bench.finish(station, exam)
    assert [(job["kind"], job["state"]) for job in summary["queued"]] == [
        ("mpps-create", "parked"),
        ("mpps-finish", "queued"),
    ]
    assert summary["images"][0]["destinations"] == {"pacs": "committed"}
    assert statuses(bench, "N-SET") == []


def test_a_refused_final_set_is_not_taken_for_done(bench):
    with bench.station() as station:
        bench.hospital.faults.switch_on("commit-late")
        exam = bench.perform(station)
        bench.hospital.log.wait_for("N-ACTION")
        bench.hospital.faults.switch_on("mpps-status=0110")
        bench.hospital.faults.switch_off("commit-late")
        assert [job["state"] for job in bench.finish(station, exam)["queued"]] == ["parked"]


def test_a_ris_short_of_resources_is_tried_again(bench):
    bench.hospital.faults.switch_on("mpps-status=0213:2")
    assert bench.exam()["done"]
    assert statuses(bench, "N-CREATE") == [0x0213, 0x0213, 0]


def test_cs1_sets_text_in_the_character_set_of_the_create(bench):
    bench.site["station"]["operator"] = "技師^一郎"
    bench.exam("A1001")
    create, final = (one.attributes for one in bench.hospital.log.seen("N-CREATE", "N-SET"))
    assert create["SpecificCharacterSet"] == ["", "ISO 2022 IR 87"]
    assert "SpecificCharacterSet" not in final
    assert final["PerformedSeriesSequence"][0]["OperatorsName"] == "技師^一郎"


def test_every_mpps_peer_hears_of_the_exam(bench, second_hospital):
    second = {"ae_title": "RIS", "port": second_hospital.ris_port, "services": ["mpps"]}
    bench.site["peers"]["second"] = second
    assert bench.exam()["mpps"]["peers"] == {"ris": "finished", "second": "finished"}
    assert second_hospital.mpps.steps == bench.hospital.mpps.steps
