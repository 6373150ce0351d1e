"""The [buttons] and [lights] tables of the site file."""

from collections.abc import Hashable, Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from appliance.config.diagnostics import Key
from appliance.config.fields import Table, Text, Whole, as_list, lower_case
from appliance.plain import closest
from hal.buttons.base import Button
from hal.buttons.keys import DEFAULT_KEYS, key_codes, short_name


def _check_key(name: str) -> str:
    short = short_name(name)
    if short in key_codes():
        return short
    match = closest(short, key_codes())
    advice = f"Did you mean '{match}'?" if match else "Names look like F9, KP1, SPACE or BTN_LEFT."
    raise ValueError(f"cannot be {name!r}, which is not the name of a key. {advice}")


def _as_keys(value: Any) -> Any:
    return [value] if type(value) is int else as_list(value)


def _check_filled(text: str) -> str:
    if not text:
        raise ValueError("is empty. Give it a name, or remove the line.")
    return text


def _refuse_sharing(table: Table, uses: Iterable[tuple[str, Hashable, str]]) -> None:
    """Raise ValueError if two settings use the same pin or key.

    Each use is the setting's name, the pin or key code, and the words for that pin or key.
    """
    owners: dict[Hashable, str] = {}
    for name, resource, words in uses:
        owner = owners.setdefault(resource, name)
        if owner != name:
            both = " and ".join(_label(table, setting) for setting in (owner, name))
            raise ValueError(f"gives {words} to both {both}. Give each its own.")


def _label(table: Table, name: str) -> str:
    """Return a setting's name for a message, marked if the site file left it at its default."""
    return name if name in table.model_fields_set else f"{name} (by default)"


_Lower = BeforeValidator(lower_case)
Line = Annotated[Whole, Field(ge=0, le=65_535)]
Name = Annotated[Text, AfterValidator(_check_filled)]
_KeyName = Annotated[Text, AfterValidator(_check_key)]
KeyNames = Annotated[tuple[_KeyName, ...], BeforeValidator(_as_keys)]


class ButtonPins(Table):
    """The [buttons.pins] table: the GPIO line of each button."""

    next: Line = 5
    exam: Line = 6
    acquire: Line = 13
    cancel: Line = 26

    def by_button(self) -> dict[Button, int]:
        return {button: getattr(self, button) for button in Button}

    @model_validator(mode="after")
    def _one_pin_each(self) -> Self:
        _refuse_sharing(self, ((name, pin, f"pin {pin}") for name, pin in self))
        return self


class ButtonKeys(Table):
    """The [buttons.keys] table: the keys of a keypad that act as each button."""

    next: KeyNames = (DEFAULT_KEYS[Button.NEXT],)
    exam: KeyNames = (DEFAULT_KEYS[Button.EXAM],)
    acquire: KeyNames = (DEFAULT_KEYS[Button.ACQUIRE],)
    cancel: KeyNames = (DEFAULT_KEYS[Button.CANCEL],)

    def by_button(self) -> dict[Button, tuple[str, ...]]:
        return {button: getattr(self, button) for button in Button}

    @model_validator(mode="after")
    def _one_button_a_key(self) -> Self:
        # Compare key codes, since a key may have two names. The defaults never clash, so the codes
        # need not be loaded for them.
        if self.model_fields_set:
            uses = ((name, key_codes()[key], f"key {key}") for name, keys in self for key in keys)
            _refuse_sharing(self, uses)
        return self


class ButtonSettings(Table):
    """The [buttons] table: where button presses come from."""

    backend: Annotated[Literal["auto", "gpio", "keypad", "simulated"], _Lower] = "auto"
    chip: Name | None = None
    keypad: Name | None = None
    debounce_ms: Annotated[Whole, Field(ge=0, le=200)] = 10
    pins: ButtonPins = ButtonPins()
    keys: ButtonKeys = ButtonKeys()


class LightSettings(Table):
    """The [lights] table: the GPIO lines of the three lights and the optional buzzer."""

    backend: Annotated[Literal["auto", "gpio", "simulated"], _Lower] = "auto"
    chip: Name | None = None
    ready: Line = 17
    busy: Line = 27
    fault: Line = 22
    buzzer: Line | None = None

    def pins(self) -> dict[str, int]:
        """Return the GPIO line of each light, and of the buzzer if there is one."""
        pins = {"ready": self.ready, "busy": self.busy, "fault": self.fault}
        return pins if self.buzzer is None else pins | {"buzzer": self.buzzer}

    @model_validator(mode="after")
    def _one_pin_each(self) -> Self:
        _refuse_sharing(self, ((name, pin, f"pin {pin}") for name, pin in self.pins().items()))
        return self


def pin_clash(buttons: ButtonSettings, lights: LightSettings) -> tuple[Key, str] | None:
    """Find a pin that both a button and a light use, or return None.

    Returns the key that the user wrote, and the words that follow the key in a sentence.
    """
    if {buttons.backend, lights.backend} - {"auto", "gpio"} or buttons.chip != lights.chip:
        return None
    buttons_by_pin = {pin: name for name, pin in buttons.pins}
    for light, pin in lights.pins().items():
        if button := buttons_by_pin.get(pin):
            key: Key
            if light in lights.model_fields_set:
                key, other = ("lights", light), f"buttons.pins.{_label(buttons.pins, button)}"
            else:
                key, other = ("buttons", "pins", button), f"lights.{_label(lights, light)}"
            return key, f"is pin {pin}, and so is {other}. Give each its own."
    return None
