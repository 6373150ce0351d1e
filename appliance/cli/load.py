"""`standin load`: the options of a load test. `load_runner` does the work."""

from pathlib import Path
from typing import Annotated

import typer

from appliance.cli.options import Json, places


def load(
    context: typer.Context,
    devices: Annotated[int, typer.Option(metavar="N", help="Each has its own AE title.")] = 10,
    mix: Annotated[
        str | None,
        typer.Option(metavar="NAME=WEIGHT,...", help="As cs1=3,mx1=1. Default: the site's device."),
    ] = None,
    rate: Annotated[
        float, typer.Option(metavar="N", help="Exams a minute, over all devices. 0 means no limit.")
    ] = 60,
    images: Annotated[int, typer.Option(metavar="N", help="Images in each exam.")] = 1,
    duration: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to keep starting exams.")
    ] = 60,
    ramp_up: Annotated[
        float, typer.Option(metavar="SECONDS", help="Switch the devices on over this time.")
    ] = 0,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long the last exams may then take.")
    ] = 60,
    ae_prefix: Annotated[
        str, typer.Option(metavar="TEXT", help="Each AE title is this plus four digits.")
    ] = "LOAD",
    titles: Annotated[
        bool, typer.Option("--titles", help="Only list the AE titles, for the PACS.")
    ] = False,
    workers: Annotated[
        int, typer.Option(min=0, metavar="N", help="Worker processes on this machine.")
    ] = 1,
    remote_workers: Annotated[
        int, typer.Option(min=0, metavar="N", help="Also wait for N workers to --join.")
    ] = 0,
    bind: Annotated[
        str | None,
        typer.Option(metavar="HOST[:PORT]", help="Where workers join. Default: 127.0.0.1:5557."),
    ] = None,
    join: Annotated[
        str | None, typer.Option(metavar="HOST[:PORT]", help="Be a worker for the master there.")
    ] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write Locust's report, with charts.")
    ] = None,
    as_json: Json = False,
    yes: Annotated[
        bool, typer.Option("--yes", help="Do not ask before loading another machine.")
    ] = False,
) -> None:
    """Run many devices at once, and measure the peers."""
    from appliance.cli import load_runner
    from appliance.load.plan import Plan, read_mix

    site_file = places(context).site_file
    if join is not None:
        load_runner.refuse_options_beside_join(context)
        return load_runner.run_worker(join, site_file, yes)
    weights = {load_runner.site_device(site_file): 1} if mix is None else read_mix(mix)
    plan = Plan(devices, weights, rate, images, duration, ramp_up, wait, ae_prefix)
    if titles:
        return load_runner.list_titles(plan, site_file, as_json)
    plan.check_workers(workers + remote_workers)
    if not load_runner.run_master(
        plan, site_file, workers, remote_workers, bind, html, as_json, yes
    ):
        raise typer.Exit(1)
    return None
