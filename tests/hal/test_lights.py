from queue import Queue

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory, MockPin

from hal.errors import HardwareError
from hal.lights.base import LightState, LightStates, Sound
from hal.lights.gpio import GpioLights
from hal.lights.simulated import SimulatedLights

READY, BUSY, FAULT, BUZZER = 17, 27, 22, 23


class WatchedPin(MockPin):
    def __init__(self, factory, info):
        self.changes = Queue()
        super().__init__(factory, info)

    def _set_state(self, value):
        changed = value != self.state
        super()._set_state(value)
        if changed:
            self.changes.put(value)

    def wait_for(self, *levels):
        assert tuple(self.changes.get(timeout=10) for _ in levels) == levels


@pytest.fixture
def board(monkeypatch):
    with MockFactory(pin_class=WatchedPin) as factory:
        monkeypatch.setattr(Device, "pin_factory", factory)
        yield factory


@pytest.fixture
def lights(board):
    lights = GpioLights(READY, BUSY, FAULT, BUZZER)
    lights.start()
    yield lights
    lights.stop()


def lit(board):
    return {line for line in (READY, BUSY, FAULT, BUZZER) if board.pin(line).state}


def test_each_light_has_its_pin_and_all_end_dark(board, lights):
    assert lit(board) == set()
    for name, line in (("ready", READY), ("busy", BUSY), ("fault", FAULT)):
        lights.show(LightStates(**{name: LightState.ON}))
        assert lit(board) == {line}
    lights.show(LightStates(LightState.ON, LightState.BLINK, LightState.ON))
    lights.sound(Sound.FAULT)
    lights.stop()
    lights.show(LightStates(ready=LightState.ON))
    assert lit(board) == set()


def test_a_blink_goes_on_however_often_it_is_shown(board, lights):
    pin = board.pin(BUSY)
    while len(pin.states) < 4:
        for ready in (LightState.ON, LightState.OFF):
            lights.show(LightStates(ready=ready, busy=LightState.BLINK))
    assert all(state.timestamp > 0.2 for state in pin.states[2:4])


@pytest.mark.parametrize(
    ("sound", "beeps", "shortest"),
    [
        (Sound.ACQUIRED, 1, 0.04),
        (Sound.DONE, 2, 0.07),
        (Sound.REFUSED, 1, 0.35),
        (Sound.FAULT, 3, 0.2),
    ],
)
def test_each_sound_has_its_rhythm(board, lights, sound, beeps, shortest):
    lights.sound(sound)
    board.pin(BUZZER).wait_for(*[True, False] * beeps)
    assert board.pin(BUZZER).states[2].timestamp > shortest


def test_no_buzzer_means_no_pin_for_it(board):
    lights = GpioLights(READY, BUSY, FAULT)
    lights.start()
    lights.sound(Sound.DONE)
    assert {info.name for info in board.pins} == {"GPIO17", "GPIO27", "GPIO22"}
    assert lights.describe() == "MockFactory lines 17, 27, 22"
    lights.stop()


def test_a_pin_that_the_board_lacks_names_the_light_and_frees_the_rest(board):
    with pytest.raises(HardwareError, match=r"The fault light: 99 .* Check its pin"):
        GpioLights(READY, BUSY, 99).start()
    assert board.pin(READY).function == "input"


def test_simulated_lights_remember_only_so_much():
    lights = SimulatedLights()
    lights.start()
    lights.show(LightStates(fault=LightState.BLINK))
    for sound in [Sound.ACQUIRED] * 500 + [Sound.DONE]:
        lights.sound(sound)
    assert (lights.light_states.fault, len(lights.sounds), lights.sounds[-1]) == (
        "blink",
        100,
        "done",
    )
    lights.stop()
    assert lights.light_states == LightStates()
