"""The simulated buttons, and the GPIO ones on gpiozero's mock pins."""

import threading
import time

import pytest
from gpiozero import LED, Device
from gpiozero.pins.mock import MockFactory

from hal.buttons.base import Button, Gesture
from hal.buttons.gpio import GpioButtons
from hal.buttons.simulated import SimulatedButtons
from hal.buttons.timer import GestureTimer
from hal.errors import HardwareError
from tests.support.presses import take

NEXT, EXAM, ACQUIRE, CANCEL = Button
TAP, HOLD, RELEASE = Gesture
PINS = {NEXT: 5, EXAM: 6, ACQUIRE: 13, CANCEL: 26}


@pytest.fixture
def board(monkeypatch):
    with MockFactory() as factory:
        monkeypatch.setattr(Device, "pin_factory", factory)
        yield factory


@pytest.fixture
def start(request, presses):
    def start(buttons):
        buttons.start(presses.put)
        request.addfinalizer(buttons.stop)
        return buttons

    return start


def click(board, *buttons):
    for button in buttons:
        board.pin(PINS[button]).drive_low()
        board.pin(PINS[button]).drive_high()


def test_without_debounce_every_instant_press_counts(board, start, presses):
    start(GpioButtons(PINS, 0))
    clicks = [NEXT, NEXT, EXAM, ACQUIRE, ACQUIRE, ACQUIRE, CANCEL, EXAM] * 20
    click(board, *clicks)
    assert take(presses, len(clicks)) == [(button, TAP) for button in clicks]
    assert presses.empty()


def test_chatter_is_one_press(board, start, presses):
    start(GpioButtons(PINS, 0.2))
    click(board, NEXT, NEXT, NEXT, EXAM, EXAM, CANCEL)
    assert take(presses, 3) == [(NEXT, TAP), (EXAM, TAP), (CANCEL, TAP)]


def test_a_long_press_is_no_tap(board, start, presses):
    start(GpioButtons(PINS, 0.01))
    board.pin(13).drive_low()
    assert take(presses, 1) == [(ACQUIRE, HOLD)]
    board.pin(13).drive_high()
    click(board, EXAM)
    assert set(take(presses, 2)) == {(ACQUIRE, RELEASE), (EXAM, TAP)}


def test_stopping_ends_a_hold_and_frees_the_pins(board, start, presses):
    threads = set(threading.enumerate())
    buttons = start(GpioButtons(PINS, 0))
    board.pin(13).drive_low()
    assert take(presses, 1) == [(ACQUIRE, HOLD)]
    buttons.stop()
    assert set(threading.enumerate()) <= threads
    start(buttons)
    click(board, NEXT)
    assert take(presses, 2) == [(ACQUIRE, RELEASE), (NEXT, TAP)]


def test_a_start_that_fails_names_the_button_and_keeps_nothing(board, start):
    threads = set(threading.enumerate())
    with LED(13), pytest.raises(HardwareError, match=r"The acquire button: .*GPIO13 is already"):
        start(GpioButtons(PINS, 0))
    assert set(threading.enumerate()) <= threads
    assert start(GpioButtons(PINS, 0)).describe() == "MockFactory lines 5, 6, 13, 26"


def test_the_environment_may_choose_the_factory(monkeypatch, start, presses):
    monkeypatch.setattr(Device, "pin_factory", None)
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mokc")
    with pytest.raises(HardwareError, match="GPIOZERO_PIN_FACTORY is 'mokc', which cannot start"):
        start(GpioButtons(PINS, 0))
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    start(GpioButtons(PINS, 0))
    click(Device.pin_factory, CANCEL)
    assert take(presses, 1) == [(CANCEL, TAP)]


def test_simulated_buttons_tap_and_hold(start, presses):
    buttons = start(SimulatedButtons())
    for _ in range(2):
        buttons.down(NEXT)
        buttons.up(NEXT)
    buttons.down(ACQUIRE)
    assert take(presses, 3) == [(NEXT, TAP), (NEXT, TAP), (ACQUIRE, HOLD)]
    buttons.up(ACQUIRE)
    assert take(presses, 1) == [(ACQUIRE, RELEASE)]


def test_a_handler_that_fails_loses_only_that_press(presses, caplog):
    def handle(press):
        presses.put(press)
        raise RuntimeError("broken")

    buttons = SimulatedButtons()
    buttons.start(handle)
    buttons.down(ACQUIRE)
    buttons.down(EXAM)
    assert take(presses, 2) == [(ACQUIRE, HOLD), (EXAM, TAP)]
    buttons.stop()
    assert "broken" in caplog.text


def test_a_late_reader_does_not_turn_a_tap_into_a_hold(presses):
    began = time.monotonic() - 3
    timer = GestureTimer(0.01, presses.put, lambda: timer.edge(5, NEXT, False, began + 0.1))
    timer.edge(5, NEXT, True, began)
    assert take(presses, 1) == [(NEXT, TAP)]
    timer.stop()
