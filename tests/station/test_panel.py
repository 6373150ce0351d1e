from queue import Queue

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from appliance.config.panel import ButtonSettings, LightSettings
from appliance.daemon.panel.backends import open_buttons, open_lights
from hal.buttons import keypad
from hal.errors import HardwareError
from hal.gpio import board, chips
from hal.lights.base import LightState, LightStates

PI, OTHER = b"Raspberry Pi 5 Model B Rev 1.0\0", b"Radxa ROCK 5B\0"


@pytest.fixture(autouse=True)
def bare_board(monkeypatch, tmp_path):
    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    monkeypatch.setattr(Device, "pin_factory", None)
    monkeypatch.setattr(board, "MODEL_FILE", tmp_path / "model")
    monkeypatch.setattr(chips, "DEVICES", tmp_path)
    monkeypatch.setattr(keypad, "INPUT_FOLDER", tmp_path / "input")


@pytest.mark.parametrize(
    ("model", "settings", "buttons", "lights"),
    [
        (PI, {}, ["GpioButtons", "KeypadButtons"], "GpioLights"),
        (OTHER, {}, ["KeypadButtons"], "SimulatedLights"),
        (None, {}, ["KeypadButtons"], "SimulatedLights"),
        (OTHER, {"chip": "gpio3"}, ["GpioButtons", "KeypadButtons"], "GpioLights"),
        (None, {"backend": "gpio"}, ["GpioButtons"], "GpioLights"),
        (PI, {"backend": "simulated"}, ["SimulatedButtons"], "SimulatedLights"),
    ],
)
def test_what_each_board_gets(model, settings, buttons, lights):
    if model:
        board.MODEL_FILE.write_bytes(model)
    assert [type(each).__name__ for each in open_buttons(ButtonSettings(**settings))] == buttons
    assert type(open_lights(LightSettings(**settings))).__name__ == lights


def test_gpio_that_cannot_start_never_falls_back():
    (buttons,) = open_buttons(ButtonSettings(backend="gpio"))
    with pytest.raises(HardwareError, match="The buttons: This board has no GPIO chip"):
        buttons.start(print)
    with pytest.raises(HardwareError, match="The lights: This board has no GPIO chip"):
        open_lights(LightSettings(backend="gpio")).start()
    assert Device.pin_factory is None


@pytest.mark.parametrize(("backend", "missed"), [("auto", False), ("keypad", True)])
def test_a_keypad_is_missed_only_if_it_was_asked_for(backend, missed):
    (buttons,) = open_buttons(ButtonSettings(backend=backend))
    buttons.start(print)
    assert bool(buttons.problem()) == missed
    buttons.stop()


def test_the_sites_pins_on_a_mock_board(monkeypatch):
    mock, presses = MockFactory(), Queue()
    monkeypatch.setattr(Device, "pin_factory", mock)
    buttons, _ = open_buttons(ButtonSettings(pins={"cancel": 4}))
    lights = open_lights(LightSettings(fault=12))
    buttons.start(presses.put)
    lights.start()
    mock.pin(4).drive_low()
    mock.pin(4).drive_high()
    lights.show(LightStates(fault=LightState.ON))
    assert presses.get(timeout=10).button == "cancel"
    assert mock.pin(12).state
    buttons.stop()
    lights.stop()
