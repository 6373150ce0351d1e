import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date

import pytest

from appliance.control.requests import ChooseOrder, LoadWorklist, StartOrders, TypedSearch
from appliance.errors import StandinError
from appliance.lab.patients import orders_on
from hal.health import HEALTHY, SimulatedHealth
from tests.support.bench import delivered, steps
from tests.support.wire import ScriptedPeer


def test_next_loads_the_list_and_goes_round_it(bench):
    with bench.daemon():
        bench.press("next")
        bench.until(lambda state: state.worklist.chosen)
        chosen = [bench.press("next").words.split()[1] for _ in range(6)]
        assert chosen == ["A1002:", "A1003:", "A1004:", "A1005:", "A1006:", "A1001:"]
        assert len(bench.hospital.log.seen("C-FIND")) == 1
        bench.press("next", hold=1)
        bench.hospital.log.wait_for("C-FIND", 2)
        state = bench.until(lambda state: not state.worklist.loading)
        assert state.worklist.chosen.accession == "A1001"


def test_next_during_a_load_waits_for_that_list_and_does_not_ask_again(bench):
    may_answer = threading.Event()

    class HeldOrders(list):
        def __iter__(self):
            assert may_answer.wait(60)
            return super().__iter__()

    bench.hospital.orders = HeldOrders(orders_on(date.today()))
    with bench.daemon(), ThreadPoolExecutor() as screen:
        loading = screen.submit(bench.ask, LoadWorklist())
        bench.hospital.log.wait_for("C-FIND")
        bench.press("next")
        may_answer.set()
        loading.result()
        assert bench.until(lambda state: state.worklist.chosen).worklist.chosen.accession == "A1001"
    assert len(bench.hospital.log.seen("C-FIND")) == 1


def test_fast_presses_are_all_honoured_in_order(bench):
    with bench.daemon() as daemon:
        [buttons] = daemon.panel.buttons
        presses = "next next exam acquire acquire exam next exam acquire exam exam exam"
        for button in presses.split():
            buttons.down(button)
            buttons.up(button)
        bench.hospital.log.wait_for("N-SET", 3)
    assert [image.AccessionNumber for image in bench.stored()] == ["A1002", "A1002", "A1003"]
    last = bench.cli("history", "--json").json()[-1]
    assert (last["kind"], last["patient_name"]) == ("unscheduled", "Test^Standin")


def test_buttons_say_what_they_do_and_an_idle_one_says_why_not(bench):
    def labels():
        return {
            button: tuple(vars(one).values())
            for button, one in bench.status().panel.buttons.items()
        }

    with bench.daemon():
        assert labels() == {
            "next": ("Load worklist", "Reload"),
            "exam": ("Test patient", ""),
            "acquire": ("", ""),
            "cancel": ("", ""),
        }
        assert "No exam is open" in bench.press("acquire").words
        bench.press("exam")
        assert labels()["exam"] == ("End exam", "") and labels()["cancel"] == ("", "Abandon")
        assert bench.press("cancel", hold=1.9).refused and bench.status().exam.open
        assert bench.press("cancel", hold=2).words == "Exam 1 abandoned."
        assert bench.status().faults == ()


def test_a_press_does_not_wait_for_a_silent_ris(bench):
    with ScriptedPeer() as silent:
        bench.site["peers"]["ris"] |= {"port": silent.port, "services": ["worklist"]}
        bench.site["timeouts"]["associate"] = 600
        with bench.daemon():
            assert bench.press("next", "exam").words == ""
            state = bench.status()
            assert state.exam is None and state.panel.lights.busy == "blink"
            silent.closing.set()
            state = bench.until(lambda state: state.exam)
            assert "closed the connection" in state.faults[0]


def test_the_steps_show_where_an_exam_is_stuck_and_the_fault_ends_by_itself(bench):
    bench.hospital.faults.switch_on("pacs-reject")
    with bench.daemon():
        bench.press("exam", "acquire", "exam")
        stuck = ["done", "done", "done", "failed", "waiting", "waiting"]
        state = bench.until(lambda state: steps(state) == stuck)
        assert "congested" in state.faults[0] and state.panel.lights.fault == "on"
        bench.hospital.faults.switch_off()
        state = bench.until(delivered)
        assert (state.faults, vars(state.panel.lights)) == (
            (),
            {"ready": "on", "busy": "off", "fault": "off"},
        )


def test_a_new_exam_does_not_inherit_an_old_back_off(bench):
    bench.site["delivery"] |= {"first_retry": 600, "longest_retry": 600}
    bench.hospital.faults.switch_on("pacs-reject:1")
    with bench.daemon():
        bench.press("exam", "acquire")
        bench.wait_to_hear("congested")
        bench.press("exam")
        bench.until(delivered)


def test_hardware_that_cannot_start_is_a_fault_that_cancel_does_not_clear(bench):
    bench.site["buttons"] = {"backend": "gpio", "chip": "no-such-chip"}
    with bench.daemon():
        bench.press("cancel")
        [fault] = bench.status().faults
        assert "buttons" in fault and "GPIO chip" in fault
        bench.site["buttons"] = {"backend": "simulated"}
        bench.site_file()
        assert bench.status().faults == ()


def test_low_voltage_is_a_fault_again_when_it_comes_again(bench):
    low = replace(HEALTHY, under_voltage=True)
    health = SimulatedHealth(low)
    with bench.daemon(health=health) as daemon:
        assert "voltage" in bench.status().faults[0]
        bench.press("cancel")
        assert bench.status().faults == ()
        for reading in (HEALTHY, low):
            health.reading = reading
            daemon.board.look()
            assert len(bench.status().faults) == (reading is low)


def test_a_full_disk_starts_no_exam(bench):
    bench.site["delivery"]["keep_free_mb"] = 10**9
    with bench.daemon():
        assert "disk is nearly full" in bench.press("exam").words
        assert bench.status().exam is None and bench.status().faults


def test_an_order_from_an_older_list_is_refused(bench):
    with bench.daemon():
        bench.ask(LoadWorklist())
        bench.ask(ChooseOrder(1))
        bench.ask(LoadWorklist(TypedSearch(accession="A1003")))
        assert bench.status().worklist.chosen is None
        with pytest.raises(StandinError, match="no longer in the list"):
            bench.ask(StartOrders((1,)))
        bench.ask(StartOrders((3,)))
        assert bench.status().exam.patient.allergies == "Iodine, Latex"
