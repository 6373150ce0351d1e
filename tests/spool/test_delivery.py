import pytest

from appliance.station.planning import Choice
from tests.support.bench import PATIENT, small_picture
from tests.support.programs import free_port
from tests.support.wire import ScriptedPeer, Tap

ONE_EXAM = ["N-CREATE", "C-STORE", "C-STORE", "N-ACTION", "N-SET"]


def add_pacs(bench, port, first=False):
    second = {"second": {"ae_title": "PACS", "port": port, "services": ["store", "commit"]}}
    peers = bench.site["peers"]
    bench.site["peers"] = second | peers if first else peers | second


def test_the_next_exam_starts_while_the_last_is_being_delivered(bench):
    bench.hospital.faults.switch_on("store-silent")
    with bench.station() as station:
        first, second = bench.perform(station, "A1001"), bench.perform(station, "A1003")
        bench.hospital.log.wait_for("N-CREATE", 2)
        assert station.spool.exams.get(first).state.phase == "storing"
        bench.hospital.faults.switch_off()
        assert bench.finish(station, first)["done"] and bench.finish(station, second)["done"]


def test_a_hospital_that_comes_back_gets_everything_in_order(bench):
    bench.site["delivery"] |= {"first_retry": 0.3, "longest_retry": 0.3}
    bench.hospital.faults.switch_on("ris-reject", "pacs-reject")
    with bench.station() as station:
        exam = bench.perform(station, images=2)
        bench.wait_to_hear(f"{bench.hospital.pacs_port} rejected", times=2)
        bench.hospital.faults.switch_off()
        assert bench.finish(station, exam)["done"]
    assert bench.arrivals() == ONE_EXAM


def test_an_image_is_kept_until_every_destination_has_committed_it(bench, second_hospital):
    add_pacs(bench, second_hospital.pacs_port)
    second_hospital.faults.switch_on("commit-never")
    bench.site["timeouts"]["commit_hold"] = 0.01
    with bench.station() as station:
        exam = bench.perform(station)
        bench.wait_to_hear("committed 1 image")
        second_hospital.log.wait_for("N-ACTION")
        assert len(bench.spooled()) == 1
    second_hospital.faults.switch_off()
    bench.site["timeouts"]["commit_hold"] = 60
    with bench.station() as station:
        summary = bench.finish(station, exam)
    assert summary["images"][0]["destinations"] == {"pacs": "committed", "second": "committed"}
    assert bench.spooled() == []
    assert bench.arrivals().count("C-STORE") == 1


@pytest.mark.parametrize("device", ["cs1", "generic"])
@pytest.mark.parametrize("hung", [False, True], ids=["down", "hung"])
def test_a_dead_destination_does_not_hold_up_another(bench, device, hung):
    bench.site["station"]["device"] = device
    bench.site["delivery"]["overtake_after"] = 0.1
    bench.site["timeouts"]["associate"] = 600
    with ScriptedPeer() as silent:
        add_pacs(bench, silent.port if hung else free_port(), first=True)
        with bench.station() as station:
            bench.perform(station, images=2)
            bench.wait_to_hear("committed 2 images")
    assert bench.arrivals() == ONE_EXAM[:-1]
    assert len(bench.spooled()) == 2


@pytest.mark.parametrize("fault", ["ris-reject", "mpps-silent"])
def test_a_dead_ris_does_not_hold_up_the_images(bench, fault):
    bench.site["delivery"]["overtake_after"] = 0.1
    bench.site["timeouts"]["reply"] = 600
    bench.hospital.faults.switch_on(fault)
    with bench.station() as station:
        exam = bench.perform(station)
        bench.wait_to_hear("committed 1 image")
        bench.hospital.faults.switch_off()
        assert bench.finish(station, exam)["done"]
    assert bench.arrivals() == ["C-STORE", "N-ACTION", "N-CREATE", "N-SET"]


def test_a_dead_pacs_holds_the_mpps_only_until_the_time_out(bench):
    bench.site["timeouts"]["commit_report"] = 0.2
    bench.hospital.faults.switch_on("pacs-reject")
    with bench.station() as station:
        exam = bench.perform(station)
        bench.hospital.log.wait_for("N-SET")
        bench.hospital.faults.switch_off()
        assert bench.finish(station, exam)["done"]
    assert bench.arrivals() == ["N-CREATE", "N-SET", "C-STORE", "N-ACTION"]


def test_cs1_stores_to_one_destination_at_a_time(bench, second_hospital):
    bench.site["delivery"]["overtake_after"] = 600
    add_pacs(bench, second_hospital.pacs_port)
    bench.site["peers"]["ris"]["services"] = []
    for name in ("pacs", "second"):
        bench.site["peers"][name]["services"] = ["store"]
    assert bench.exam(images=3)["done"]
    edges = [
        one.message for one in bench.entries if one.message in ("A-ASSOCIATE-RQ", "A-RELEASE-RP")
    ]
    assert edges == ["A-ASSOCIATE-RQ", "A-RELEASE-RP"] * 6


def test_generic_stores_to_all_destinations_at_once(bench, second_hospital):
    bench.site["station"]["device"] = "generic"
    bench.site["delivery"]["overtake_after"] = 600
    bench.site["timeouts"]["reply"] = 600
    add_pacs(bench, second_hospital.pacs_port)
    bench.hospital.faults.switch_on("store-silent")
    with bench.station() as station:
        bench.perform(station)
        assert second_hospital.log.wait_for("C-STORE")


@pytest.mark.parametrize(("device", "associations"), [("cs1", 3), ("generic", 1)])
def test_associations_for_three_queued_images(bench, device, associations):
    bench.site["station"]["device"] = device
    with Tap(bench.hospital.pacs_port) as tap:
        bench.site["peers"]["pacs"] |= {"port": tap.port, "services": ["store"]}
        with bench.station(online=False) as station:
            exam = bench.perform(station, images=3)
            station.go_online()
            assert bench.finish(station, exam)["done"]
    assert len(tap.conversations) == associations


def test_queued_work_goes_out_as_the_device_that_made_it(bench):
    with bench.station(online=False) as station:
        exam = bench.perform(station)
    bench.site["station"]["device"] = "generic"
    with Tap(bench.hospital.pacs_port) as tap:
        bench.site["peers"]["pacs"]["port"] = tap.port
        with bench.station() as station:
            assert bench.finish(station, exam)["done"]
    assert {one.request()["version_name"] for one in tap.conversations} == {"KC_CS1_1.20"}


def test_an_open_exam_survives_a_restart(bench):
    with bench.station() as station:
        exam = station.console.start(Choice(patient=PATIENT))
        station.console.acquire(small_picture())
    with bench.station() as station:
        station.console.acquire(small_picture())
        station.console.end()
        summary = bench.finish(station, exam)
    assert (summary["done"], summary["status"]) == (True, "COMPLETED")
    assert len({image.SeriesInstanceUID for image in bench.stored()}) == 1


def test_work_for_a_peer_that_left_the_site_file_waits(bench):
    with bench.station(online=False) as station:
        exam = bench.perform(station)
    del bench.site["peers"]["pacs"]
    with bench.station() as station:
        [job] = bench.finish(station, exam)["queued"]
    assert "peers.pacs, which the site file no longer has" in job["problem"]
    assert len(bench.spooled()) == 1
