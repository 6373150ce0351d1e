"""Applies a site file's [devices.NAME] table to the profile of that device."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pydantic import ValidationError
from pydicom.datadict import dictionary_VR

from appliance.config.devices import DeviceSettings
from appliance.config.diagnostics import Key, explain
from appliance.errors import InputError
from appliance.plain import closest, suggest
from appliance.profiles.layers import Layers
from appliance.profiles.loader import built_in_devices, profile_of
from appliance.profiles.schema import Module, ObjectType, Profile, Rule
from appliance.profiles.validation import rule_mistake

# Makes the error for a mistake, from its key in the site file and its description.
ErrorFactory = Callable[[Key, str], InputError]


def with_overrides(
    layers: Layers, devices: Mapping[str, DeviceSettings], make_error: ErrorFactory
) -> Profile:
    """Returns the profile, with the site's table for this device applied if there is one."""
    if heading := heading_for(layers.name, devices):

        def error_in_table(key: Key, words: str) -> InputError:
            return make_error(("devices", heading, *key), words)

        return _Overrides(layers.name, devices[heading], error_in_table).apply(layers)
    # Tables for other devices are allowed, but a misspelling of this device's name is a mistake.
    for other in devices:
        if other.lower() not in built_in_devices() and closest(other, [layers.name]):
            raise make_error(("devices", other), f"names no device. Did you mean '{layers.name}'?")
    return profile_of(layers)


def heading_for(device: str, headings: Iterable[str]) -> str:
    """Returns the heading under [devices] for this device, ignoring case and punctuation, or ""."""

    def bare(name: str) -> str:
        return re.sub(r"[\W_]", "", name.lower())

    return next((heading for heading in headings if bare(heading) == bare(device)), "")


class _Overrides:
    """Checks one [devices.NAME] table against the device's profile, and applies it."""

    def __init__(self, device: str, settings: DeviceSettings, make_error: ErrorFactory) -> None:
        self._device, self._settings, self._make_error = device, settings, make_error

    def apply(self, layers: Layers) -> Profile:
        settings = self._settings
        if settings.revision:
            self._check(("revision",), settings.revision, layers.variants("revisions"))
        for option in settings.options:
            self._check(("options",), option, layers.variants("options"))
        profile = profile_of(layers, settings.revision, settings.options)
        private = dict(profile.private)
        for place, data in settings.private.items():
            self._check(("private", place), place, private)
            private[place] = private[place].model_copy(update={"data": data})
        changes = {"objects": self._objects(profile), "modules": self._modules(profile)}
        return profile.model_copy(update=changes | {"private": private})

    def _objects(self, profile: Profile) -> dict[str, ObjectType]:
        objects = dict(profile.objects)
        for name, given in self._settings.pixels.items():
            self._check(("pixels", name), name, objects)
            objects[name] = self._with_pixels(name, objects[name], given)
        if first := self._settings.object:
            self._check(("object",), first, objects)
            objects = {first: objects[first]} | objects
        return objects

    def _with_pixels(self, name: str, table: ObjectType, given: dict[str, Any]) -> ObjectType:
        settings = table.pixels
        if given.get("kind", settings.kind) != settings.kind:
            raise self._make_error(("pixels", name, "kind"), "cannot be changed.")
        try:
            changed = type(settings).model_validate(settings.model_dump() | given)
        except ValidationError as error:
            key, words = next(explain(error, type(settings)))
            raise self._make_error(("pixels", name, *key), words) from error
        return table.model_copy(update={"pixels": changed})

    def _modules(self, profile: Profile) -> dict[str, Module]:
        modules = {name: dict(module) for name, module in profile.modules.items()}
        sent = dict.fromkeys(keyword for module in modules.values() for keyword in module)
        for keyword, value in self._settings.values.items():
            key = ("values", keyword)
            if keyword not in sent:
                match = closest(keyword, sent)
                hint = f" Did you mean '{match}'?" if match else ""
                problem = f"is not an attribute that '{self._device}' sends.{hint}"
                raise self._make_error(key, problem)
            if dictionary_VR(keyword) in ("SQ", "UI"):
                raise self._make_error(key, "is a sequence or a UID, which cannot be fixed.")
            if words := rule_mistake(keyword, Rule(value=value)):
                raise self._make_error(key, words)
            for module in modules.values():
                if keyword in module:
                    module[keyword] = Rule(type=module[keyword].type, value=value)
        return modules

    def _check(self, key: Key, name: str, known: Iterable[str]) -> None:
        if name not in known:
            hint = suggest(name, known) if known else "It has none."
            problem = f"names '{name}', which '{self._device}' does not have. {hint}"
            raise self._make_error(key, problem)
