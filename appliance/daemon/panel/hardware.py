"""Runs the buttons and lights. Hardware that fails raises an alarm, and is started again later."""

import threading
from collections.abc import Callable
from contextlib import suppress

from appliance.config.panel import ButtonSettings, LightSettings
from appliance.daemon.panel.backends import open_buttons, open_lights
from hal.buttons.base import Buttons, PressHandler
from hal.errors import HardwareError
from hal.lights.base import Lights, LightStates, Sound


class Panel:
    """The buttons, lights and buzzer in use, and the errors of any that have failed."""

    def __init__(self, on_press: PressHandler) -> None:
        self._on_press = on_press
        self._lock = threading.RLock()
        self._settings: tuple[ButtonSettings, LightSettings] | None = None
        self._failed: dict[Buttons | Lights, str] = {}
        self._light_states = LightStates()
        self.buttons: list[Buttons] = []
        self.lights: Lights | None = None

    def use(self, buttons: ButtonSettings, lights: LightSettings) -> None:
        """Starts the hardware that the settings name, unless the settings are unchanged."""
        with self._lock:
            if self._settings != (buttons, lights):
                self.close()
                self._settings = buttons, lights
                self.buttons, self.lights = open_buttons(buttons), open_lights(lights)
                self._failed = dict.fromkeys([*self.buttons, self.lights], "")
                self.start_failed()

    def start_failed(self) -> None:
        """Tries to start any hardware that has failed or has not been started yet."""
        with self._lock:
            for source in self.buttons:
                if self._failed.pop(source, None) is not None:
                    self._guarded(source, lambda: source.start(self._on_press))  # noqa: B023
            if self.lights and self._failed.pop(self.lights, None) is not None:
                self._guarded(self.lights, self.lights.start)
                self.show(self._light_states)

    def show(self, light_states: LightStates) -> None:
        with self._lock:
            self._light_states = light_states
            if (lights := self.lights) and lights not in self._failed:
                self._guarded(lights, lambda: lights.show(light_states))

    def sound(self, sound: Sound) -> None:
        with self._lock:
            if (lights := self.lights) and lights not in self._failed:
                self._guarded(lights, lambda: lights.sound(sound))

    def problems(self) -> list[str]:
        """Returns a message for each piece of hardware that is not working."""
        with self._lock:
            running = (source for source in self.buttons if source not in self._failed)
            return [*self._failed.values(), *filter(None, (source.problem() for source in running))]

    def describe(self) -> tuple[str, ...]:
        """Returns a line for each piece of hardware, with its description or its error."""
        with self._lock:
            parts: list[tuple[str, Buttons | Lights]] = [("Buttons", part) for part in self.buttons]
            parts += [("Lights", self.lights)] if self.lights else []
            lines = (f"{kind}: {self._failed.get(part) or part.describe()}" for kind, part in parts)
            return tuple(lines)

    def close(self) -> None:
        with self._lock:
            for part in (*self.buttons, self.lights):
                if part and part not in self._failed:
                    with suppress(HardwareError):
                        part.stop()
            self.buttons, self.lights, self._failed, self._settings = [], None, {}, None

    def _guarded(self, part: Buttons | Lights, action: Callable[[], None]) -> None:
        """Runs `action`. If the hardware fails, it notes the error and stops `part`."""
        try:
            action()
        except HardwareError as error:
            self._failed[part] = str(error)
            with suppress(HardwareError):
                part.stop()
