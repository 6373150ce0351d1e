"""Chooses the buttons and lights that the site file names. No hardware is opened until `start`."""

from appliance.config.panel import ButtonSettings, LightSettings
from hal.buttons.base import Buttons
from hal.buttons.gpio import GpioButtons
from hal.buttons.keypad import KeypadButtons
from hal.buttons.keys import KeyMap
from hal.buttons.simulated import SimulatedButtons
from hal.gpio.board import has_chosen_factory, is_raspberry_pi
from hal.lights.base import Lights
from hal.lights.gpio import GpioLights
from hal.lights.simulated import SimulatedLights


def open_buttons(settings: ButtonSettings) -> list[Buttons]:
    """Returns the sources of button presses: GPIO pins, a keypad, both, or a simulation."""
    if settings.backend == "simulated":
        return [SimulatedButtons()]
    debounce = settings.debounce_ms / 1000
    sources: list[Buttons] = []
    if _uses_gpio(settings):
        sources.append(GpioButtons(settings.pins.by_button(), debounce, settings.chip))
    if settings.backend != "gpio":
        keys, required = KeyMap(settings.keys.by_button()), settings.backend == "keypad"
        sources.append(KeypadButtons(keys, debounce, settings.keypad, required=required))
    return sources


def open_lights(settings: LightSettings) -> Lights:
    """Returns lights on GPIO pins, or simulated lights if GPIO is not in use."""
    if not _uses_gpio(settings):
        return SimulatedLights()
    return GpioLights(settings.ready, settings.busy, settings.fault, settings.buzzer, settings.chip)


def _uses_gpio(settings: ButtonSettings | LightSettings) -> bool:
    if settings.backend != "auto":
        return settings.backend == "gpio"
    # Naming a chip or a pin factory asks for GPIO, even on a board that is not a Pi.
    return settings.chip is not None or has_chosen_factory() or is_raspberry_pi()
