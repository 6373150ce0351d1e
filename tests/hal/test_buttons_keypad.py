"""Each device is a named pipe that carries real input_event bytes. Only the ioctls are played."""

import errno
import os
import struct
import time
from pathlib import Path

import pytest
from evdev import _input, ecodes

from hal.buttons import keypad
from hal.buttons.base import Button, Gesture
from hal.buttons.keypad import KeypadButtons
from hal.buttons.keys import DEFAULT_KEYS, KeyMap, key_codes
from hal.errors import HardwareError
from tests.support.presses import take

NEXT, EXAM, ACQUIRE, CANCEL = Button
TAP, HOLD, RELEASE = Gesture
KEYBOARD = "A B Z 1 F9 F10 F11 F12 KP1 KP2 KP3 KP4"
PAD = "KP0 KP1 KP2 KP3 KP4 KPENTER"
REPORT = (ecodes.EV_SYN, ecodes.SYN_REPORT, 0)


def key(name, value):
    return ecodes.EV_KEY, key_codes()[name], value


class Device:
    def __init__(self, path, name, keys, *, down=(), allowed=True, taken=False, pointer=False):
        self.path, self.name, self.allowed, self.taken = path, name, allowed, taken
        self.abilities = {ecodes.EV_KEY: [key_codes()[each] for each in keys.split()]}
        if pointer:
            self.abilities[ecodes.EV_REL] = [ecodes.REL_X]
        self.down = {key_codes()[each] for each in down}
        self.grabbed = self.gone = False

    def send(self, *events, ago=0):
        stamp = divmod(int((time.time() - ago) * 1e6), 1_000_000)
        os.write(self.pipe, b"".join(struct.pack("llHHi", *stamp, *event) for event in events))

    def tap(self, *names):
        edges = [key(name, value) for name in names for value in (1, 0)]
        self.send(*(event for edge in edges for event in (edge, REPORT)))

    def unplug(self):
        self.gone = True
        self.path.unlink()
        self.send(REPORT)


@pytest.fixture
def plug(monkeypatch, tmp_path, request):
    folder, devices = tmp_path / "dev" / "input", {}
    folder.parent.mkdir()
    real_read, real_open = _input.device_read_many, os.open

    def plug(name, keys, **traits):
        folder.mkdir(exist_ok=True)
        path = next(path for n in range(99) if not (path := folder / f"event{n}").exists())
        device, unseen = Device(path, name, keys, **traits), tmp_path / "unseen"
        os.mkfifo(unseen)
        device.pipe = real_open(unseen, os.O_RDWR)
        request.addfinalizer(lambda: os.close(device.pipe))
        devices[unseen.stat().st_ino] = device
        unseen.rename(path)
        return device

    def behind(descriptor):
        device = devices[os.fstat(descriptor).st_ino]
        if device.gone:
            raise OSError(errno.ENODEV, "No such device")
        return device

    def guarded_open(path, *arguments, **options):
        if any(each.path == Path(path) and not each.allowed for each in [*devices.values()]):
            raise OSError(errno.EACCES, "Permission denied")
        return real_open(path, *arguments, **options)

    def grab(descriptor, flag):
        if behind(descriptor).taken:
            raise OSError(errno.EBUSY, "Device or resource busy")
        behind(descriptor).grabbed = bool(flag)

    for name, played in {
        "ioctl_devinfo": lambda fd: (3, 1, 1, 1, behind(fd).name, "", ""),
        "ioctl_EVIOCGVERSION": lambda fd: 0x010001,
        "ioctl_capabilities": lambda fd: behind(fd).abilities,
        "ioctl_EVIOCGEFFECTS": lambda fd: 0,
        "ioctl_EVIOCG_bits": lambda fd, kind: sorted(behind(fd).down),
        "ioctl_EVIOCGRAB": grab,
        "device_read_many": lambda fd: behind(fd) and real_read(fd),
    }.items():
        monkeypatch.setattr(_input, name, played)
    monkeypatch.setattr(os, "open", guarded_open)
    monkeypatch.setattr(keypad, "INPUT_FOLDER", folder)
    return plug


@pytest.fixture
def start(plug, presses):
    started = []

    def start(wanted=None, required=False, debounce=0, **keys):
        names = {button: keys.get(button, [name]) for button, name in DEFAULT_KEYS.items()}
        started.append(KeypadButtons(KeyMap(names), debounce, wanted, required=required))
        started[-1].start(presses.put)
        return started[-1]

    yield start
    for buttons in started:
        buttons.stop()


def wait_until(condition):
    deadline = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_keyboard_is_shared_and_its_number_pad_presses_nothing(plug, start, presses, caplog):
    caplog.set_level("DEBUG")
    keyboard = plug("Keyboard", KEYBOARD)
    start()
    keyboard.tap("KP1", "KP2", "A", "F12", "F11", "F10", "F9")
    assert take(presses, 4) == [(CANCEL, TAP), (ACQUIRE, TAP), (EXAM, TAP), (NEXT, TAP)]
    assert not keyboard.grabbed
    assert not caplog.records


def test_a_pad_is_grabbed_and_all_its_fast_presses_count(plug, start, presses):
    pad, power = plug("Pad", PAD), plug("Power Button", "POWER")
    assert start().describe() == "Pad"
    pad.tap(*["KP1", "KP2", "KP3", "KP3", "KP4"] * 8)
    assert take(presses, 40) == [(each, TAP) for each in [NEXT, EXAM, ACQUIRE, ACQUIRE, CANCEL] * 8]
    assert (pad.grabbed, power.grabbed) == (True, False)


def test_a_named_device_alone_is_read_and_grabbed(plug, start, presses):
    keyboard, pedal = plug("Keyboard", KEYBOARD), plug("PCsensor FootSwitch\x1b", KEYBOARD)
    assert start("footswitch", acquire=["B"]).describe() == "PCsensor FootSwitch"
    keyboard.tap("F10")
    pedal.tap("F11", "KP3", "B", "KP1")
    assert take(presses, 2) == [(ACQUIRE, TAP), (NEXT, TAP)]
    assert (pedal.grabbed, keyboard.grabbed) == (True, False)


def test_the_sites_keys_work_on_every_device_and_a_mouse_is_not_grabbed(plug, start, presses):
    mouse = plug("Mouse", "BTN_LEFT BTN_SIDE", pointer=True)
    devices = {plug("Keyboard", KEYBOARD): "KP1", plug("Pad", PAD): "KP1", mouse: "BTN_SIDE"}
    start(cancel=["KP1", "BTN_SIDE"])
    for device, name in devices.items():
        device.tap(name)
        assert take(presses, 1) == [(CANCEL, TAP)]
    assert not mouse.grabbed


def test_plugging_in_and_out(plug, start, presses):
    buttons = start(required=True)
    for _ in range(2):
        assert "Plug one in" in buttons.problem()
        pad = plug("Pad", PAD)
        pad.send(key("KP3", 1), REPORT)
        assert take(presses, 1) == [(ACQUIRE, HOLD)]
        assert (buttons.describe(), buttons.problem()) == ("Pad", None)
        pad.unplug()
        pad.path.parent.rmdir()
        assert take(presses, 1) == [(ACQUIRE, RELEASE)]


def test_unplugging_with_a_key_down_is_no_press(plug, start, presses):
    pad, keyboard = plug("Pad", PAD), plug("Keyboard", KEYBOARD)
    start()
    pad.send(key("KP2", 1), key("KP4", 1), REPORT)
    assert take(presses, 1) == [(EXAM, TAP)]
    pad.unplug()
    keyboard.tap("F9")
    assert take(presses, 1) == [(NEXT, TAP)]


def test_a_key_down_at_the_start_and_auto_repeat_are_no_presses(plug, start, presses):
    pad = plug("Pad", PAD, down=["KP2"])
    start()
    pad.send(key("KP2", 2), REPORT, key("KP2", 0), REPORT)
    pad.send(key("KP4", 1), REPORT, *[key("KP4", 2), REPORT] * 5, key("KP4", 0), REPORT)
    pad.tap("KP1")
    assert take(presses, 2) == [(CANCEL, TAP), (NEXT, TAP)]


def test_events_that_are_read_late_keep_their_times(plug, start, presses):
    pad, keyboard = plug("Pad", PAD), plug("Keyboard", KEYBOARD)
    keyboard.send(key("F9", 1), REPORT, ago=3)
    keyboard.send(key("F9", 0), REPORT, ago=1.5)
    pad.send(key("KP2", 1), REPORT, ago=1)
    start()
    assert take(presses, 3) == [(NEXT, HOLD), (NEXT, RELEASE), (EXAM, TAP)]


def test_a_jump_of_the_wall_clock_makes_no_hold(plug, start, presses):
    pad = plug("Pad", PAD)
    pad.send(key("KP1", 1), REPORT, ago=86_400)
    pad.send(key("KP1", 0), REPORT)
    start()
    assert take(presses, 1) == [(NEXT, TAP)]


def test_after_an_overflow_the_keys_are_asked_for(plug, start, presses):
    pad = plug("Pad", PAD)
    start()
    pad.send(key("KP3", 1), REPORT)
    assert take(presses, 1) == [(ACQUIRE, HOLD)]
    pad.send((ecodes.EV_SYN, ecodes.SYN_DROPPED, 0), key("KP2", 1), REPORT)
    assert take(presses, 1) == [(ACQUIRE, RELEASE)]
    pad.tap("KP1")
    assert take(presses, 1) == [(NEXT, TAP)]


def test_no_permission_is_a_fault_only_if_a_keypad_is_required(plug, start, presses):
    pad = plug("Pad", PAD, allowed=False)
    with pytest.raises(HardwareError, match=r"No permission to read .*event0\. .* the group '"):
        start(required=True)
    buttons = start()
    assert (buttons.describe(), buttons.problem()) == ("no keypad", None)
    # As udev does, a moment after the device appears.
    pad.allowed = True
    pad.path.chmod(0o660)
    pad.tap("KP2")
    assert take(presses, 1) == [(EXAM, TAP)]


def test_a_pad_that_another_program_has_grabbed(plug, start):
    buttons = start(required=True)
    plug("Pad", PAD, taken=True)
    wait_until(lambda: "Another program has taken 'Pad'" in buttons.problem())


def test_stopping_ends_a_hold_and_closes_everything(plug, start, presses):
    pad, _ = plug("Pad", PAD), plug("Power Button", "POWER")
    descriptors = set(Path("/proc/self/fd").iterdir())
    buttons = start()
    pad.send(key("KP3", 1), REPORT)
    assert take(presses, 1) == [(ACQUIRE, HOLD)]
    buttons.stop()
    assert take(presses, 1) == [(ACQUIRE, RELEASE)]
    assert set(Path("/proc/self/fd").iterdir()) <= descriptors
