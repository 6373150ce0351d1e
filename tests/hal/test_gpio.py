"""Our pin factory, through gpiod's own Python code. Only its C extension is played."""

import errno
import grp
import os
import threading
import time
from collections import deque
from pathlib import Path
from queue import Queue
from types import SimpleNamespace

import gpiod
import gpiozero
import pytest
from gpiod import _ext
from gpiod.line import Bias, Clock, Direction, Edge, Value

from hal.buttons.base import Button, Gesture
from hal.buttons.gpio import GpioButtons
from hal.errors import HardwareError
from hal.gpio import chips
from hal.gpio.access import how_to_get_access
from hal.gpio.factory import GpiodFactory
from hal.lights.base import LightState, LightStates
from hal.lights.gpio import GpioLights
from tests.support.presses import take

NEXT, EXAM, ACQUIRE, CANCEL = Button
TAP, HOLD, RELEASE = Gesture
PINS = {NEXT: 5, EXAM: 6, ACQUIRE: 13, CANCEL: 26}


def refusal(number):
    return OSError(number, os.strerror(number))


class LineConfig:
    def add_line_settings(self, offsets, settings):
        self.offsets, self.settings = offsets, settings


class Request:
    chip_name = "gpiochip"

    def __init__(self, chip, config, consumer):
        self.chip, self.offsets, self.consumer = chip, config.offsets, consumer
        self.fd = os.eventfd(0, os.EFD_SEMAPHORE | os.EFD_NONBLOCK)
        self.events = deque()
        self.reconfigure_lines(config)

    def reconfigure_lines(self, config):
        settings = config.settings
        if settings.edge_detection != Edge.NONE.value and not self.chip.has_interrupts:
            raise refusal(errno.ENXIO)
        self.settings = settings
        if settings.direction == Direction.OUTPUT.value:
            self.high = settings.output_value == Value.ACTIVE.value
        else:
            pulled_up = settings.bias == Bias.PULL_UP.value
            self.high = pulled_up and self.offsets[0] not in self.chip.grounded

    def get_values(self, offsets, values):
        values[0] = Value(int(self.high))

    def set_values(self, values):
        if self.chip.gone:
            raise refusal(errno.ENODEV)
        self.high = values[self.offsets[0]] is Value.ACTIVE

    def read_edge_events(self, max_events):
        with self.chip.lock:
            if self.chip.gone:
                raise refusal(errno.ENODEV)
            events = [self.events.popleft() for _ in range(min(len(self.events), 64))]
            for _ in events:
                os.eventfd_read(self.fd)
            return events

    def release(self):
        os.close(self.fd)
        del self.chip.taken[self.offsets[0]]


class Chip:
    def __init__(self, label):
        self.label, self.taken, self.grounded = label, {}, set()
        self.allowed, self.has_interrupts, self.gone = True, True, False
        self.lock = threading.RLock()

    def get_info(self):
        return gpiod.ChipInfo("gpiochip", self.label, 28)

    def get_line_name(self, offset):
        return None

    def get_line_info(self, offset, watch):
        return SimpleNamespace(consumer=self.taken[offset].consumer)

    def request_lines(self, config, consumer, event_buffer_size):
        if config.offsets[0] in self.taken:
            raise refusal(errno.EBUSY)
        return self.taken.setdefault(config.offsets[0], Request(self, config, consumer))

    def close(self):
        pass

    def drive(self, line, high, at=None):
        with self.lock:
            request = self.taken[line]
            assert request.settings.edge_detection == Edge.BOTH.value
            assert request.settings.event_clock == Clock.MONOTONIC.value
            kind = _ext.EDGE_EVENT_TYPE_RISING if high else _ext.EDGE_EVENT_TYPE_FALLING
            nanoseconds = int((at or time.monotonic()) * 1e9)
            request.high = high
            request.events.append(gpiod.EdgeEvent(kind, nanoseconds, line, 0, 0))
            os.eventfd_write(request.fd, 1)

    def unplug(self):
        self.gone = True
        for request in self.taken.values():
            os.eventfd_write(request.fd, 1)


@pytest.fixture
def devices(monkeypatch, tmp_path):
    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    monkeypatch.setattr(gpiozero.Device, "pin_factory", None)
    monkeypatch.setattr(chips, "DEVICES", tmp_path)
    return tmp_path


@pytest.fixture
def header(monkeypatch, devices):
    """A Pi 5, whose header is not its first chip."""
    board = {"gpiochip0": Chip("gpio-brcmstb@107d508500"), "gpiochip4": Chip("pinctrl-rp1")}
    for name in board:
        (devices / name).touch()
    real_settings = _ext.LineSettings

    def open_chip(path):
        if not board[Path(path).name].allowed:
            raise refusal(errno.EACCES)
        return board[Path(path).name]

    def line_settings(**settings):
        real_settings(**settings)
        return SimpleNamespace(**settings)

    monkeypatch.setattr(_ext, "Chip", open_chip)
    monkeypatch.setattr(_ext, "LineConfig", LineConfig)
    monkeypatch.setattr(_ext, "LineSettings", line_settings)
    threads = set(threading.enumerate())
    yield board["gpiochip4"]
    assert set(threading.enumerate()) <= threads
    assert gpiozero.Device.pin_factory is None


@pytest.fixture
def start(request, presses):
    def start(pins=PINS, chip=None, debounce=0.01):
        buttons = GpioButtons(pins, debounce, chip)
        buttons.start(presses.put)
        request.addfinalizer(buttons.stop)
        return buttons

    return start


def test_the_header_is_found_by_label_and_pulled_up(header, start):
    buttons = start()
    assert buttons.describe() == "pinctrl-rp1 lines 5, 6, 13, 26"
    taken = {line: (request.consumer, request.high) for line, request in header.taken.items()}
    assert taken == dict.fromkeys(PINS.values(), ("standin", True))
    buttons.stop()
    assert header.taken == {}


@pytest.mark.parametrize("chip", ["gpio-brcmstb@107d508500", "gpiochip0", "{}/gpiochip0"])
def test_any_chip_by_label_name_or_path(header, devices, start, chip):
    assert start(chip=chip.format(devices)).describe().startswith("gpio-brcmstb")


def test_edges_that_are_read_late_go_by_the_kernels_times(header):
    factory, edges = GpiodFactory(None), Queue()
    for line in (5, 6):
        pin = factory.pin(line)
        pin.edges = "both"
        pin.when_changed = lambda at, high, line=line: edges.put((at, line, high))
    history = [(float(at), 6 - at // 3 % 2, at % 2 == 0) for at in range(1, 200)]
    # The reader is kept away, as on a busy board.
    with factory.watcher._lock:
        for at, line, high in history:
            header.drive(line, high, at)
    assert [edges.get(timeout=10) for _ in history] == history
    factory.close()


def test_the_length_of_a_press_is_the_kernels(header, start, presses):
    start()
    began = time.monotonic() - 3
    with header.lock:
        for offset, high in ((0, False), (0.001, True), (0.002, False), (0.2, True)):
            header.drive(5, high, began + offset)
    press = presses.get(timeout=10)
    assert (press.button, press.gesture, press.seconds) == (NEXT, TAP, pytest.approx(0.2))


def test_a_button_down_at_the_start_is_no_press(header, start, presses):
    header.grounded.add(6)
    start(debounce=0.2)
    for line, high in ((6, True), (6, False), (6, True), (5, False), (5, True)):
        header.drive(line, high)
    assert take(presses, 1) == [(NEXT, TAP)]


def test_a_chip_that_is_unplugged_ends_the_hold_and_is_a_problem(header, start, presses):
    buttons = start()
    header.drive(13, False)
    assert take(presses, 1) == [(ACQUIRE, HOLD)]
    assert buttons.problem() is None
    header.unplug()
    assert take(presses, 1) == [(ACQUIRE, RELEASE)]
    assert "of pinctrl-rp1 is gone" in buttons.problem()


def test_gpiozeros_own_devices_work_on_it(header):
    with (
        GpiodFactory(None) as factory,
        gpiozero.DigitalInputDevice(5, pull_up=True, pin_factory=factory) as switch,
    ):
        assert not switch.is_active
        header.drive(5, False)
        assert switch.wait_for_active(timeout=10)


def test_lights_drive_their_lines(header):
    lights = GpioLights(17, 27, 22)
    lights.start()
    requests = list(header.taken.values())
    lights.show(LightStates(busy=LightState.ON))
    assert [request.high for request in requests] == [False, True, False]
    lights.stop()
    assert (header.taken, [request.high for request in requests]) == ({}, [False] * 3)


def test_lights_on_a_chip_that_is_gone(header):
    lights = GpioLights(17, 27, 22)
    lights.start()
    header.unplug()
    with pytest.raises(HardwareError, match="The ready light: Line 17 of pinctrl-rp1 is gone"):
        lights.show(LightStates(ready=LightState.BLINK))
    lights.stop()
    assert header.taken == {}


def test_a_busy_line_names_its_user_and_the_rest_are_given_back(header, start):
    header.taken[13] = SimpleNamespace(consumer="fan-control")
    with pytest.raises(HardwareError, match=r"acquire button: Line 13 .* in use by 'fan-control'"):
        start()
    assert list(header.taken) == [13]


def test_a_line_out_of_range(header, start):
    with pytest.raises(HardwareError, match=r"cancel button: .* no line 37, only 0 to 27"):
        start(PINS | {CANCEL: 37})


def test_a_chip_without_interrupts(header, start):
    header.has_interrupts = False
    with pytest.raises(HardwareError, match="Line 5 of pinctrl-rp1 cannot be used that way"):
        start()
    assert header.taken == {}


def test_no_permission(header, start):
    header.allowed = False
    with pytest.raises(HardwareError, match=r"No permission to open .*gpiochip4\. .* the group '"):
        start()


@pytest.mark.parametrize(
    ("mode", "advice"), [(0o660, "Add this user to the group 'dialout'"), (0o600, "udev rule")]
)
def test_the_advice_names_the_group_that_has_the_device(monkeypatch, mode, advice):
    monkeypatch.setattr(grp, "getgrgid", {20: SimpleNamespace(gr_name="dialout")}.get)
    device = SimpleNamespace(stat=lambda: SimpleNamespace(st_gid=20, st_mode=mode))
    assert advice in how_to_get_access(device, "gpio")


def test_a_board_that_is_no_pi_lists_its_chips(header, start):
    header.label = "INT34C6:00"
    with pytest.raises(HardwareError, match=r"header of a Raspberry Pi\. Set `chip` .*INT34C6:00"):
        start()
    with pytest.raises(HardwareError, match="No GPIO chip is labelled 'ftdi'"):
        start(chip="ftdi")


def test_no_chip_with_the_real_extension(devices, start):
    with pytest.raises(HardwareError, match="has no GPIO chip"):
        start()
    (devices / "notes").touch()
    for path in ("notes", f"{devices}/absent"):
        with pytest.raises(HardwareError, match=r"Cannot open .* as a GPIO chip"):
            start(chip=path)
