"""`standin init`: writes a new site file from the template."""

from importlib.resources import files
from typing import Annotated

import typer

from appliance.cli._output_files import output_file, write_error
from appliance.cli.options import places
from appliance.cli.terminal import say
from appliance.errors import InputError
from hal import disk


def init(
    context: typer.Context,
    force: Annotated[
        bool, typer.Option("--force", help="Replace a site file, keeping the old one as .bak.")
    ] = False,
) -> None:
    """Write a commented site file."""
    path = places(context).site_file
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --config the name of a file.")
    if path.exists() and not force:
        raise InputError(f"{path} exists already. Edit it, or give --force to start over.")
    try:
        disk.make_folder(path.absolute().parent)
        if path.is_file():
            with disk.durable_write(path.with_name(f"{path.name}.bak")) as backup:
                backup.write(path.read_bytes())
    except OSError as error:
        raise write_error(path, error) from error
    with output_file(path) as file:
        file.write(files("appliance.config").joinpath("template.toml").read_bytes())
    say(f"Wrote {path}. Put your peers in it, then try `standin echo`.")
