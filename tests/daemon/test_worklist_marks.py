"""The worklist marks the orders that have had an exam, however that exam was started."""

from datetime import date

import pytest

from appliance.control.client import Client
from appliance.control.requests import (
    Acquire,
    ChooseOrder,
    EditSite,
    EndExam,
    LoadWorklist,
    SiteEdit,
    StartExam,
    StartOrders,
    TypedSearch,
)
from appliance.control.script import Script, finish_script, start_script
from appliance.control.wipe import Wipe
from appliance.lab.patients import make_order
from tests.support.devices import choose

STEPS = "ScheduledProcedureStepSequence"


def marks(bench, daemon, reload=False):
    """The performed and the discontinued orders, by accession number."""
    if reload:
        bench.ask(LoadWorklist())
    info = bench.status().worklist
    names = {row["id"]: row["accession"] for row in daemon.publisher.state()["orders"]}
    return [[names[order] for order in ids] for ids in (info.performed, info.discontinued)]


def as_the_command_does(bench, accession, **options):
    script = Script(StartExam((accession,)), **options)
    with Client(bench.state) as client:
        finish_script(client, script, start_script(client, script))


def from_the_list(bench, daemon, index):
    exam = bench.ask(StartOrders((daemon.publisher.state()["orders"][index]["id"],)))
    bench.ask(Acquire(exam))
    bench.ask(EndExam(exam))


@pytest.fixture(autouse=True)
def small_pictures(bench):
    choose(bench, "cs1")
    bench.site["worklist"]["modality"] = "any"


def test_the_marks_follow_commands_devices_restarts_and_a_wipe(bench):
    with bench.daemon() as daemon:
        assert marks(bench, daemon, reload=True) == [[], []]
        [chosen] = (
            row for row in daemon.publisher.state()["orders"] if row["accession"] == "A1003"
        )
        bench.ask(ChooseOrder(chosen["id"]))
        as_the_command_does(bench, "A1003")
        as_the_command_does(bench, "A1004", discontinue=True)
        assert marks(bench, daemon) == [["A1003"], ["A1004"]]
        assert bench.status().worklist.chosen is None
        for device in ("maxxvue", "generic"):
            bench.ask(EditSite((SiteEdit(("station", "device"), device),)))
            assert marks(bench, daemon, reload=True) == [["A1003"], ["A1004"]]
        bench.ask(EditSite((SiteEdit(("station", "device"), "cs1"),)))
    # Without a daemon.
    bench.exam("A1004")
    with bench.daemon() as daemon:
        as_the_command_does(bench, "A1003", discontinue=True)
        assert marks(bench, daemon, reload=True) == [["A1003", "A1004"], []]
        bench.ask(LoadWorklist(TypedSearch(patient_name="Morita*")))
        bench.ask(Wipe(undelivered=True))
        assert "Morita" not in str(bench.status())
        assert marks(bench, daemon, reload=True) == [[], []]
        as_the_command_does(bench, "A1005")
        assert marks(bench, daemon) == [["A1005"], []]


def test_the_exam_button_warns_of_an_order_that_the_device_cannot_make(bench):
    with bench.daemon():
        bench.ask(LoadWorklist(TypedSearch(accession="A1007")))
        assert bench.status().worklist.limits == ("the accession number A1007",)
        assert "is for US, which 'cs1' cannot make" in bench.press("next", "exam").words


def test_an_abandoned_exam_takes_its_tick_back(bench):
    with bench.daemon() as daemon:
        bench.ask(LoadWorklist())
        bench.press("next", "exam", "acquire")
        assert marks(bench, daemon) == [["A1001"], []]
        bench.press("cancel", hold=3)
        assert marks(bench, daemon) == [[], ["A1001"]]


@pytest.mark.parametrize("device", ["cs1", "maxxvue"])
def test_only_the_performed_one_of_the_orders_with_one_accession_number_is_marked(bench, device):
    def order(procedure, step, time):
        made = make_order("A07", date.today(), "CR", "CHEST", PatientID="P7", PatientName="Two^Tom")
        made[STEPS][0] |= {
            "ScheduledProcedureStepID": step,
            "ScheduledProcedureStepStartTime": time,
        }
        return made | {"RequestedProcedureID": procedure, "StudyInstanceUID": f"2.25.{procedure}"}

    choose(bench, device)
    bench.hospital.orders = [
        order("1", "1", "0900"),
        order("2", "1", "1000"),
        order("2", "2", "1100"),
    ]
    with bench.daemon() as daemon:
        bench.ask(LoadWorklist())
        from_the_list(bench, daemon, 1)
        for _ in range(2):
            ids = [row["id"] for row in daemon.publisher.state()["orders"]]
            assert len(ids) == 3 and bench.status().worklist.performed == (ids[1],)
            bench.ask(EditSite((SiteEdit(("station", "device"), "generic"),)))
            bench.ask(LoadWorklist())
