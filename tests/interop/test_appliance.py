"""The whole appliance: by its pins, over SSH, and on a real NetworkManager."""

import json
import signal
import sys

import psutil
import pydicom
import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from tests.support.bench import delivered
from tests.support.namespace import GATEWAY, network_lab
from tests.support.programs import eventually
from tests.support.servers import orthanc
from tests.support.sshd import sshd
from tests.support.terminal import Terminal

BUTTONS = {"next": 5, "exam": 6, "acquire": 13, "cancel": 26}
LIGHTS = {"ready": 17, "busy": 27, "fault": 22}
BUZZER = 23


class Pins:
    def __init__(self, factory):
        self.pin = factory.pin

    def tap(self, *buttons):
        for button in buttons:
            self.pin(BUTTONS[button]).drive_low()
            self.pin(BUTTONS[button]).drive_high()

    def lit(self):
        return {light for light, pin in LIGHTS.items() if self.pin(pin).state}

    def shows(self, *lights):
        eventually(lambda: self.lit() == set(lights), f"the lights {lights}")

    def blinks(self, light):
        pin = self.pin(LIGHTS[light])
        pin.clear_states()
        eventually(lambda: len(pin.states) >= 4, f"{light} to blink")


@pytest.fixture
def pins(bench, monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    bench.site["buttons"] = {"backend": "gpio", "debounce_ms": 0}
    bench.site["lights"] = {"backend": "gpio", "buzzer": BUZZER}
    return Pins(Device.pin_factory)


def test_a_whole_exam_by_pins_alone(bench, pins, tmp_path):
    with orthanc(tmp_path / "orthanc", bench.port) as pacs:
        bench.site["peers"]["pacs"] = pacs.peer
        with bench.daemon():
            pins.shows("ready")
            pins.tap("next", "next", "next")
            pins.blinks("ready")
            pins.tap("exam")
            pins.shows("busy")
            pins.tap("acquire", "acquire", "exam")
            bench.hospital.log.wait_for("N-SET")
            pins.shows("ready")
            assert not any(high for _, high in pins.pin(LIGHTS["fault"]).states)
            assert any(high for _, high in pins.pin(BUZZER).states)
        assert pins.lit() == set()
        images = [pydicom.dcmread(path) for path in pacs.files()]
    assert [image.AccessionNumber for image in images] == ["A1003"] * 2
    assert "committed 2 images" in bench.said("step")
    [step] = bench.hospital.mpps.steps.values()
    assert step["PerformedProcedureStepStatus"] == "COMPLETED"


def test_the_fault_light_and_a_long_press_by_pins(bench, pins):
    bench.hospital.faults.switch_on("store-status=C000")
    with bench.daemon():
        pins.tap("exam", "acquire")
        pins.shows("busy", "fault")
        pins.pin(BUTTONS["cancel"]).drive_low()
        bench.hospital.log.wait_for("N-SET")
        pins.pin(BUTTONS["cancel"]).drive_high()
        pins.shows("ready", "fault")
        pins.tap("cancel")
        pins.shows("ready")
    [step] = bench.hospital.mpps.steps.values()
    assert step["PerformedProcedureStepStatus"] == "DISCONTINUED"


def test_an_exam_begun_over_ssh_is_finished_by_buttons(bench, pins, tmp_path):
    with bench.daemon(), sshd(tmp_path / "ssh", bench.command("tui")) as login:
        with Terminal(login) as terminal:
            terminal.sees("A1004", "森田")
            terminal.type("/morita\r")
            terminal.sees("Pregnancy: pregnant", "Start A1004")
            terminal.type("\r")
            terminal.sees("End exam")
            terminal.type("a")
            terminal.sees("Image 1:")
            [screen] = [
                process
                for process in psutil.Process().children(recursive=True)
                if process.cmdline()[:1] == [sys.executable] and process.cmdline()[-1] == "tui"
            ]
            terminal.process.send_signal(signal.SIGKILL)
        eventually(lambda: not screen.is_running() or screen.status() == psutil.STATUS_ZOMBIE)
        assert bench.status().exam.open
        pins.tap("acquire", "exam")
        bench.until(delivered)
        with Terminal(login) as terminal:
            terminal.sees("Exam 1, scheduled, completed", "2 of 2")
            terminal.type("q")
            assert terminal.exit_status() == 0
    assert [image.AccessionNumber for image in bench.stored()] == ["A1004"] * 2


def test_net_against_network_manager_alone_and_through_the_daemon(tmp_path):
    (tmp_path / "site.toml").write_text('[station]\ndevice = "cs1"\n')
    standin = [sys.executable, "-m", "appliance", "--config", tmp_path / "site.toml"]
    standin += ["--state", tmp_path / "state"]
    with network_lab(tmp_path) as lab:

        def net(*arguments, check=True):
            return lab.run([*standin, "net", *arguments], check=check)

        net("set", "--address", "192.0.2.10/24", "--gateway", GATEWAY)
        lab.wait_for("192.0.2.10/24")
        shown = json.loads(net("confirm", "--json").stdout)
        assert (shown["status"]["gateway"], shown["on_trial"]) == (GATEWAY, None)

        daemon = lab.start([*standin, "run"])
        eventually(lambda: lab.run([*standin, "status"], check=False).returncode == 0)
        refused = net("set", "--gateway", "198.51.100.1", check=False)
        assert refused.returncode == 2 and "198.51.100.1" in refused.stderr
        assert (
            "unless you run `standin net confirm`"
            in net("set", "--address", "192.0.2.11/24").stderr
        )
        lab.wait_for("192.0.2.11/24")
        lab.stop(daemon, signal.SIGKILL)
        net("revert")
        lab.wait_for("192.0.2.10/24")
