"""`standin devices`."""

from typing import TYPE_CHECKING, Annotated

import typer

from appliance.cli.options import Json
from appliance.cli.terminal import print_json, print_table, say, warn
from appliance.errors import InputError

if TYPE_CHECKING:
    from appliance.profiles.schema import Profile


def devices(
    name: Annotated[
        str | None, typer.Argument(help="A built-in device, or the path of a profile.")
    ] = None,
    revision: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: its first.")
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="With this option. May be repeated.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the devices, or print one as a conformance statement."""
    from appliance.profiles.loader import built_in_profiles
    from appliance.profiles.statement import services_of, statement

    if name is not None:
        profile = _profile(name, revision, option or [])
        if as_json:
            print_json(profile.model_dump(mode="json", by_alias=True))
        else:
            for line in statement(profile):
                say(line)
        return
    rows = [
        {
            "name": one.name,
            "title": one.title,
            "objects": [*one.objects],
            "services": services_of(one),
        }
        for one in built_in_profiles()
    ]
    if as_json:
        print_json(rows)
    else:
        print_table(
            ("Device", "Imitates", "Objects", "Services"),
            (
                [one if isinstance(one, str) else ", ".join(one) for one in row.values()]
                for row in rows
            ),
        )


def _profile(name: str, revision: str | None, options: list[str]) -> "Profile":
    from appliance.config.devices import DeviceSettings
    from appliance.profiles.loader import (
        find_profile,
        no_profile_words,
        profile_warnings,
        read_layers,
    )
    from appliance.profiles.overrides import with_overrides

    path = find_profile(name)
    if path is None:
        raise InputError(f"The device {no_profile_words(name)}")
    layers = read_layers(path)
    settings = {layers.name: DeviceSettings(revision=revision, options=tuple(options))}
    profile = with_overrides(
        layers, settings, lambda key, words: InputError(f"--{key[-1]}".rstrip("s") + f" {words}")
    )
    for words in profile_warnings(layers, profile):
        warn(words)
    return profile
