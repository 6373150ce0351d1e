"""`standin devices`: lists the built-in device profiles, or describes one profile."""

from typing import Annotated

import typer

from appliance.cli.options import Json
from appliance.cli.terminal import print_json, print_table, say, warn
from appliance.errors import InputError


def devices(
    name: Annotated[
        str | None, typer.Argument(help="A built-in device, or the path of a profile.")
    ] = None,
    revision: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the device's first.")
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="With this option. May be repeated.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the devices, or print one as a conformance statement."""
    if name is None:
        _list_devices(as_json)
    else:
        _show_device(name, revision, option or [], as_json)


def _list_devices(as_json: bool) -> None:
    from appliance.profiles.loader import built_in_profiles
    from appliance.profiles.statement import services_of

    rows = [
        (profile.name, profile.title, [*profile.objects], services_of(profile))
        for profile in built_in_profiles()
    ]
    if as_json:
        keys = ("name", "title", "objects", "services")
        print_json([dict(zip(keys, row, strict=True)) for row in rows])
    else:
        cells = (
            (name, title, ", ".join(objects), ", ".join(services))
            for name, title, objects, services in rows
        )
        print_table(("Device", "Imitates", "Objects", "Services"), cells)


def _show_device(name: str, revision: str | None, options: list[str], as_json: bool) -> None:
    from appliance.config.devices import DeviceSettings
    from appliance.profiles import loader
    from appliance.profiles.overrides import with_overrides
    from appliance.profiles.statement import statement

    path = loader.find_profile(name)
    if path is None:
        raise InputError(f"The device {loader.no_profile_words(name)}")
    layers = loader.read_layers(path)
    settings = {layers.name: DeviceSettings(revision=revision, options=tuple(options))}
    profile = with_overrides(
        layers, settings, lambda key, words: InputError(f"--{key[-1]}".rstrip("s") + f" {words}")
    )
    for words in loader.profile_warnings(layers, profile):
        warn(words)
    if as_json:
        print_json(profile.model_dump(mode="json", by_alias=True))
    else:
        for line in statement(profile):
            say(line)
