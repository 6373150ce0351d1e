"""Reads buttons from keyboards, keypads and foot switches, plugged in and out at any time."""

import os
import select
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from hal.buttons.base import Press, PressHandler
from hal.buttons.gestures import Gestures
from hal.buttons.hotplug import HotplugWatch
from hal.buttons.keys import KeyMap
from hal.buttons.timer import deliver
from hal.errors import HardwareError
from hal.gpio.access import how_to_get_access

if TYPE_CHECKING:
    from hal.buttons.key_device import KeyDevice

INPUT_FOLDER = Path("/dev/input")


class KeypadButtons:
    """`Buttons` on every input device that has one of the mapped keys.

    With `wanted`, only devices with that text in their name are read. Having no device to read is a
    problem only if a keypad is `required`.
    """

    def __init__(
        self, keys: KeyMap, debounce: float, wanted: str | None = None, *, required: bool = False
    ) -> None:
        self._keys, self._wanted, self._required = keys, wanted, required
        self._gestures = Gestures(debounce)
        self._opened = ExitStack()
        # This dict is replaced and never changed, so that other threads can read it without a lock.
        self._devices: dict[Path, KeyDevice] = {}
        self._open_error: str | None = None

    def start(self, on_press: PressHandler) -> None:
        self._on_press = on_press
        with ExitStack() as opened:
            try:
                watch = HotplugWatch(INPUT_FOLDER)
            except OSError as error:
                raise HardwareError(
                    f"Cannot watch {INPUT_FOLDER} for keypads ({error.strerror}). "
                    "Raise the sysctl fs.inotify.max_user_instances or max_user_watches."
                ) from error
            opened.callback(watch.close)
            opened.callback(self._drop_all)
            self._scan()
            if self._required and self._open_error and not self._devices:
                raise HardwareError(self._open_error)
            stop = os.eventfd(0, os.EFD_CLOEXEC)
            opened.callback(os.close, stop)
            thread = threading.Thread(
                target=self._run, args=(watch, stop), name="keypads", daemon=True
            )
            thread.start()
            opened.callback(thread.join)
            opened.callback(os.eventfd_write, stop, 1)
            self._opened = opened.pop_all()

    def stop(self) -> None:
        self._opened.close()

    def describe(self) -> str:
        names = dict.fromkeys(device.name for device in self._devices.values())
        return ", ".join(names) or "no keypad"

    def problem(self) -> str | None:
        if self._devices or not self._required:
            return None
        if self._open_error:
            return self._open_error
        named = f" with {self._wanted!r} in its name" if self._wanted else ""
        return f"No keypad{named} has the buttons' keys. Plug one in, or check [buttons.keys]."

    def _run(self, watch: HotplugWatch, stop: int) -> None:
        while stop not in (ready := self._wait(watch.fileno(), stop)):
            # Take the time before reading, so that a late read is not mistaken for a hold.
            now = time.monotonic()
            self._read()
            self._deliver(self._gestures.advance(now))
            if watch.fileno() in ready:
                watch.rearm()
                self._scan()

    def _wait(self, *descriptors: int) -> set[int]:
        poller = select.poll()
        for descriptor in (*descriptors, *(device.fileno() for device in self._devices.values())):
            poller.register(descriptor, select.POLLIN)
        deadline = self._gestures.deadline()
        milliseconds = None if deadline is None else max(0, deadline - time.monotonic()) * 1000
        return {descriptor for descriptor, _ in poller.poll(milliseconds)}

    def _read(self) -> None:
        edges, wall_clock_lead = [], time.time() - time.monotonic()
        for path, device in self._devices.items():
            try:
                edges += [(edge, device) for edge in device.read(wall_clock_lead)]
            except OSError:
                self._drop(path)
                # Another device may have taken over the path by now.
                self._scan()
        for (at, code, down), device in sorted(edges, key=lambda each: each[0].at):
            if down:
                self._deliver(self._gestures.down((device, code), device.buttons[code], at))
            else:
                self._deliver(self._gestures.up((device, code), at))

    def _scan(self) -> None:
        failure = None
        for path in sorted(set(INPUT_FOLDER.glob("event*")) - set(self._devices)):
            try:
                self._add(path)
            except PermissionError:
                failure = f"No permission to read {path}. {how_to_get_access(path, 'input')}"
            except HardwareError as error:
                failure = str(error)
            except OSError:
                continue  # The device was unplugged during the scan.
        self._open_error = failure

    def _add(self, path: Path) -> None:
        # Imported late, because evdev loads asyncio, which a board with no keypad can do without.
        from hal.buttons.key_device import KeyDevice

        if device := KeyDevice.open(path, self._keys, self._wanted):
            for code in device.keys_down():
                self._gestures.found_down((device, code), device.buttons[code])
            self._devices = self._devices | {path: device}

    def _drop(self, path: Path) -> None:
        device = self._devices[path]
        self._devices = {other: kept for other, kept in self._devices.items() if other != path}
        device.close()
        for code in device.buttons:
            self._deliver(self._gestures.lose((device, code), time.monotonic()))

    def _drop_all(self) -> None:
        for path in self._devices:
            self._drop(path)

    def _deliver(self, presses: list[Press]) -> None:
        deliver(presses, self._on_press)
