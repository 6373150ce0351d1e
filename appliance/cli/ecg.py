"""`standin ecg`: reads the ECG input, plays a test signal, or extracts an MFER file."""

import math
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from appliance.cli._output_files import output_file
from appliance.cli.connection import open_connection
from appliance.cli.options import Json, places
from appliance.cli.terminal import RecordDisplay, print_json, progress, say, tell, warn
from appliance.errors import InputError
from appliance.plain import count, size

app = typer.Typer(help="Read the ECG input, play a signal, or get an MFER file out of an image.")


@app.callback(invoke_without_command=True)
def read(
    context: typer.Context,
    seconds: Annotated[float, typer.Option(min=0.1, max=86_400, metavar="N")] = 10,
    as_json: Json = False,
) -> None:
    """Reads the ECG input and prints what was measured, unless a subcommand was given."""
    if context.invoked_subcommand:
        return
    from appliance.control.requests import ReadEcg

    if math.isnan(seconds):
        raise typer.BadParameter("--seconds must be a number.")
    width = min(shutil.get_terminal_size().columns - 1, 500) if sys.stderr.isatty() else 0
    braille = os.environ.get("TERM") != "linux"
    display = RecordDisplay()
    status = progress(lambda: display.status_line)
    with open_connection(places(context), display) as connection, status:
        reading = connection.call(ReadEcg(seconds, width, braille))
    if reading.leads_off:
        warn("The leads were off for some of the time.")
    if as_json:
        print_json(vars(reading))
        return
    rate = f"{reading.heart_rate:.0f} a minute" if reading.heart_rate else "no rate"
    say(f"From {reading.source}: {', '.join(reading.leads)} at {reading.sample_rate:g} Hz.")
    say(f"{count(len(reading.beats), 'beat')}, {rate}, {count(reading.lost_frames, 'frame')} lost.")


@app.command()
def play(
    file: Annotated[
        Path | None, typer.Argument(help="An MFER file. Default: the built-in heart.")
    ] = None,
    format: Annotated[
        str, typer.Option(metavar="NAME", help="text, openeeg, cyton or protocentral.")
    ] = "text",
    port: Annotated[str, typer.Option(metavar="PATH", help="Default: a new pty.")] = "",
    baud: Annotated[int | None, typer.Option(metavar="N", help="Default: the format's.")] = None,
    heart_rate: Annotated[float, typer.Option(metavar="N", help="Beats a minute.")] = 72,
    rhythm: Annotated[
        str, typer.Option(metavar="NAME", help="sinus, fibrillation, ectopic or bigeminy.")
    ] = "sinus",
    noise: Annotated[float, typer.Option(metavar="N", help="In microvolts.")] = 10,
    seconds: Annotated[
        float | None, typer.Option(min=0, max=1e9, metavar="N", help="Default: until Ctrl-C.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The same seed gives the same signal.")
    ] = None,
) -> None:
    """Play the built-in heart, or a file in a loop, to a pty or a serial port."""
    import tomlkit
    from pydantic import ValidationError

    from appliance.config.diagnostics import explain
    from appliance.config.ecg import EcgSettings
    from appliance.ecg.playing import signal_to_play
    from hal.ecg.player import Player

    heart = {"heart_rate": heart_rate, "rhythm": rhythm, "noise": noise}
    try:
        settings = EcgSettings.model_validate({"format": format, "baud": baud, **heart})
    except ValidationError as error:
        key, words = next(explain(error, EcgSettings))
        raise InputError(f"--{str(key[0]).replace('_', '-')} {words}") from error
    signal, blocks = signal_to_play(settings, file, seconds, seed)
    with Player(settings.model_copy(update={"port": port}).port_settings()) as player:
        tell(f"Playing to {player.path}. To read it, put this in the site file:")
        reading = EcgSettings(**vars(player.reader_settings(signal)))
        table = reading.model_dump(mode="json", exclude_defaults=True)
        for line in (*tomlkit.dumps({"ecg": table}).splitlines(), ""):
            say(line)
        with suppress(KeyboardInterrupt):
            player.play(signal, blocks)


@app.command()
def extract(
    image: Annotated[Path, typer.Argument(metavar="DICOM", help="An ECG sheet.")],
    output: Annotated[Path, typer.Argument(metavar="MFER", help="The file to write.")],
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Get the MFER file out of a gateway's image, byte for byte."""
    from appliance.objects.mfer_extraction import mfer_in

    data = mfer_in(image)
    if output.is_dir():
        raise InputError(f"{output} is a folder. Name the file to write.")
    if output.is_file() and not force:
        raise InputError(f"{output} exists. Name another file, or give --force.")
    with output_file(output) as file:
        file.write(data)
    say(f"Wrote {output}, {size(len(data))}.")
