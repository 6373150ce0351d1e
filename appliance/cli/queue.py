"""`standin queue`."""

from typing import Annotated

import typer

from appliance.cli.options import Json, Verbose, Wait, places
from appliance.cli.output import Narrator, print_json, print_table, say
from appliance.plain import count

app = typer.Typer(help="Show unfinished work, or flush, retry or drop it.")

JobIds = Annotated[
    list[int] | None, typer.Argument(min=1, max=2**62, metavar="[JOB]...", help="Job numbers.")
]
OfExam = Annotated[
    int | None, typer.Option(min=1, max=2**62, metavar="N", help="All the jobs of this exam.")
]
Everything = Annotated[bool, typer.Option("--all", help="Every job.")]


@app.callback(invoke_without_command=True)
def show(context: typer.Context, as_json: Json = False) -> None:
    if context.invoked_subcommand:
        return
    from appliance.spool.spool import Spool

    with Spool(places(context).state, own=False) as spool, spool.database.changed:
        jobs = spool.jobs.all()
        numbers = {job.image: spool.exams.image(job.image).plan.number for job in jobs if job.image}
    if as_json:
        print_json([job.to_json() for job in jobs])
    elif not jobs:
        say("Nothing is queued.")
    else:
        work = [f"store image {numbers[job.image]}" if job.image else job.kind for job in jobs]
        print_table(
            ("Job", "Exam", "Work", "Peer", "State", "Tries", "Problem"),
            (
                (job.id, job.exam, what, job.peer, job.state, job.attempts, job.problem)
                for job, what in zip(jobs, work, strict=True)
            ),
        )


@app.command()
def flush(
    context: typer.Context, wait: Wait = 60, as_json: Json = False, verbose: Verbose = False
) -> None:
    """Work the queue off now, whatever its back-off. Parked jobs stay parked."""
    _work_off(context, None, wait, as_json, verbose)


@app.command()
def retry(
    context: typer.Context,
    jobs: JobIds = None,
    exam: OfExam = None,
    everything: Everything = False,
    wait: Wait = 60,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Put parked jobs back in the queue, and flush it."""
    _work_off(context, (jobs or [], exam, everything), wait, as_json, verbose)


@app.command()
def drop(
    context: typer.Context, jobs: JobIds = None, exam: OfExam = None, everything: Everything = False
) -> None:
    """Give jobs up. An undelivered image is moved to the folder `undelivered`, not deleted."""
    from appliance.spool.spool import Spool
    from appliance.station.station import chosen_jobs

    with Spool(places(context).state, own=True, observer=Narrator().observe) as spool:
        chosen = chosen_jobs(spool, jobs or [], exam, everything)
        spool.ledger.drop(chosen)
    say(f"Dropped {count(len(chosen), 'job')}.")


def _work_off(
    context: typer.Context,
    to_retry: tuple[list[int], int | None, bool] | None,
    wait: float,
    as_json: bool,
    verbose: bool,
) -> None:
    from appliance.cli.delivering import tell_what_is_left, wait_for_delivery
    from appliance.station.station import Station, chosen_jobs

    narrator = Narrator(verbose=verbose, steps_are_results=not as_json)
    narrator.names_exams = True
    with Station(places(context).setup(), places(context).state, narrator.observe) as station:
        if to_retry:
            station.spool.ledger.revive(chosen_jobs(station.spool, *to_retry))
        if wait and station.spool.jobs.count():
            station.go_online()
            wait_for_delivery(station, None, wait)
            station.go_offline()
        left = station.spool.jobs.all()
        if as_json:
            print_json([job.to_json() for job in left])
        elif not left:
            say("Nothing is queued.")
        tell_what_is_left(station, None)
    if left:
        raise typer.Exit(1)
