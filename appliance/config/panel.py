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
    mend = f"Did you mean '{match}'?" if match else "Names look like F9, KP1, SPACE or BTN_LEFT."
    raise ValueError(f"cannot be {name!r}, which is not the name of a key. {mend}")


def _as_keys(value: Any) -> Any:
    return [value] if type(value) is int else as_list(value)


def _check_filled(text: str) -> str:
    if not text:
        raise ValueError("is empty. Give it a name, or remove the line.")
    return text


def _refuse_sharing(table: Table, uses: Iterable[tuple[str, Hashable, str]]) -> None:
    """Each use is a setting, the thing that it takes, and that thing in words."""
    owners: dict[Hashable, str] = {}
    for name, thing, words in uses:
        owner = owners.setdefault(thing, name)
        if owner != name:
            both = " and ".join(_as_set(table, each) for each in (owner, name))
            raise ValueError(f"gives {words} to both {both}. Give each its own.")


def _as_set(table: Table, name: str) -> str:
    return name if name in table.model_fields_set else f"{name} (by default)"


Line = Annotated[Whole, Field(ge=0, le=65_535)]
Name = Annotated[Text, AfterValidator(_check_filled)]
KeyNames = Annotated[
    tuple[Annotated[Text, AfterValidator(_check_key)], ...], BeforeValidator(_as_keys)
]


class ButtonPins(Table):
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
    next: KeyNames = (DEFAULT_KEYS[Button.NEXT],)
    exam: KeyNames = (DEFAULT_KEYS[Button.EXAM],)
    acquire: KeyNames = (DEFAULT_KEYS[Button.ACQUIRE],)
    cancel: KeyNames = (DEFAULT_KEYS[Button.CANCEL],)

    def by_button(self) -> dict[Button, tuple[str, ...]]:
        return {button: getattr(self, button) for button in Button}

    @model_validator(mode="after")
    def _one_button_a_key(self) -> Self:
        # By code, since a key may have two names. The defaults spare us loading the codes.
        if self.model_fields_set:
            uses = ((name, key_codes()[key], f"key {key}") for name, keys in self for key in keys)
            _refuse_sharing(self, uses)
        return self


class ButtonSettings(Table):
    backend: Annotated[
        Literal["auto", "gpio", "keypad", "simulated"], BeforeValidator(lower_case)
    ] = "auto"
    chip: Name | None = None
    keypad: Name | None = None
    debounce_ms: Annotated[Whole, Field(ge=0, le=200)] = 10
    pins: ButtonPins = ButtonPins()
    keys: ButtonKeys = ButtonKeys()


class LightSettings(Table):
    backend: Annotated[Literal["auto", "gpio", "simulated"], BeforeValidator(lower_case)] = "auto"
    chip: Name | None = None
    ready: Line = 17
    busy: Line = 27
    fault: Line = 22
    buzzer: Line | None = None

    def pins(self) -> dict[str, int]:
        pins = {"ready": self.ready, "busy": self.busy, "fault": self.fault}
        return pins if self.buzzer is None else pins | {"buzzer": self.buzzer}

    @model_validator(mode="after")
    def _one_pin_each(self) -> Self:
        _refuse_sharing(self, ((name, pin, f"pin {pin}") for name, pin in self.pins().items()))
        return self


def pin_clash(buttons: ButtonSettings, lights: LightSettings) -> tuple[Key, str] | None:
    """A pin that both tables take: the key that the user wrote, and the words that follow it."""
    if {buttons.backend, lights.backend} - {"auto", "gpio"} or buttons.chip != lights.chip:
        return None
    buttons_by_pin = {pin: name for name, pin in buttons.pins}
    for light, pin in lights.pins().items():
        if button := buttons_by_pin.get(pin):
            key: Key
            if light in lights.model_fields_set:
                key, other = ("lights", light), f"buttons.pins.{_as_set(buttons.pins, button)}"
            else:
                key, other = ("buttons", "pins", button), f"lights.{_as_set(lights, light)}"
            return key, f"is pin {pin}, and so is {other}. Give each its own."
    return None
