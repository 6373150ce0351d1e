"""Finds a profile by name or path, and checks what the schema alone cannot."""

from collections.abc import Iterator
from pathlib import Path

from pydicom import config
from pydicom.datadict import dictionary_VR
from pydicom.dataelem import DataElement

from appliance.config.mistakes import Key
from appliance.config.toml_file import TomlFile
from appliance.plain import suggest
from appliance.profiles.schema import Profile, Rule

_BUILT_IN = Path(__file__).parent


def built_in_devices() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def find_profile(device: str, beside: Path = Path()) -> Path | None:
    if device.lower() in built_in_devices():
        return _BUILT_IN / f"{device.lower()}.toml"
    path = beside / Path(device).expanduser()
    return path if path.is_file() else None


def load_profile(path: Path) -> Profile:
    file = TomlFile.read(path)
    profile = file.load(Profile)
    for key, words in _mistakes(profile):
        raise file.error(key, words)
    return profile


def _mistakes(profile: Profile) -> Iterator[tuple[Key, str]]:
    for key, names in _module_references(profile):
        for name in names:
            if name not in profile.modules:
                yield key, f"names no module '{name}'. {suggest(name, profile.modules)}"
    for name, module in profile.modules.items():
        for keyword, rule in module.items():
            if words := _rule_mistake(keyword, rule):
                yield ("modules", name, keyword), words
        if _nests(profile, name, (name,)):
            yield ("modules", name), "holds itself as a sequence item."


def _module_references(profile: Profile) -> Iterator[tuple[Key, tuple[str, ...]]]:
    if profile.worklist:
        yield ("worklist", "return_keys"), profile.worklist.return_keys
    if profile.mpps:
        yield ("mpps", "create"), profile.mpps.create
        yield ("mpps", "finish"), profile.mpps.finish
    for name, object_type in profile.objects.items():
        yield ("objects", name, "modules"), object_type.modules
    for name, module in profile.modules.items():
        for keyword, rule in module.items():
            if rule.items:
                yield ("modules", name, keyword), (rule.items,)


def _rule_mistake(keyword: str, rule: Rule) -> str | None:
    vr = dictionary_VR(keyword)
    if vr == "SQ":
        if not rule.items or rule.value is not None:
            return "is a sequence: give it `items`, the name of a module, and no `value`."
    elif rule.items:
        return "is not a sequence, so it cannot have `items`."
    elif rule.value is not None:
        try:
            DataElement(keyword, vr, rule.value, validation_mode=config.RAISE)
        except (TypeError, ValueError, OverflowError):
            return f"cannot be {rule.value!r}, which is not a valid {vr} value."
    return None


def _nests(profile: Profile, name: str, around: tuple[str, ...]) -> bool:
    inner = {rule.items for rule in profile.modules[name].values() if rule.items}
    return any(item in around or _nests(profile, item, (*around, item)) for item in inner)
