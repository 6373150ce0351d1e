"""`standin print`, `export` and `media`: put an exam on film or media, and list the sticks."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from appliance.cli.connection import call_once, open_connection
from appliance.cli.options import Json, Verbose, Wait, places
from appliance.cli.terminal import RecordDisplay, print_json, print_table, say, tell
from appliance.plain import size

if TYPE_CHECKING:
    from appliance.control.requests import MediumRow, OutputChoice

Exam = Annotated[int, typer.Argument(min=1, max=2**62, help="Its number in `standin history`.")]


def print_exam(
    context: typer.Context,
    exam: Exam,
    wait: Wait = 60,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Print an exam whose images are still on the box."""
    from appliance.control.requests import OutputChoice

    _add(context, exam, OutputChoice(film=True), wait, as_json, verbose)


def export(
    context: typer.Context,
    exam: Exam,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Default: the stick that is plugged in.")
    ] = None,
    wait: Wait = 60,
    as_json: Json = False,
) -> None:
    """Write an exam whose images are still on the box to media, with a DICOMDIR."""
    from appliance.control.requests import OutputChoice

    choice = OutputChoice(folder=absolute_path(folder), stick=folder is None)
    _add(context, exam, choice, wait, as_json, False)


def media(
    context: typer.Context,
    eject: Annotated[bool, typer.Option("--eject", help="Make them safe to pull out.")] = False,
    as_json: Json = False,
    mount: Annotated[bool, typer.Option("--mount", help="Make their files readable.")] = False,
) -> None:
    """List the USB sticks and SD cards that are plugged in."""
    from appliance.control.requests import ListMedia

    if eject and mount:
        raise typer.BadParameter("give --eject or --mount, not both.")
    sticks = call_once(places(context), ListMedia(eject, mount))
    if as_json:
        print_json([vars(medium) for medium in sticks])
    elif not sticks:
        say("No USB stick or SD card is plugged in.")
    else:
        print_table(("Label", "Kind", "Device", "Size", "State"), map(_row, sticks))


def absolute_path(folder: Path | None) -> str | None:
    """Returns the folder as an absolute path, since the daemon has another working directory."""
    return None if folder is None else str(folder.expanduser().absolute())


def _row(medium: "MediumRow") -> tuple[str, ...]:
    state = f"mounted at {medium.mounted_at}" if medium.mounted_at else "safe to pull out"
    return medium.label, medium.kind, medium.device, size(medium.size), state


def _add(
    context: typer.Context,
    exam: int,
    choice: "OutputChoice",
    wait: float,
    as_json: bool,
    verbose: bool,
) -> None:
    """Adds a print or an export to an exam and waits for it. Exits with 1 if it is unfinished."""
    from appliance.cli.waiting import tell_what_is_left, wait_for_delivery
    from appliance.control.requests import AddOutputs, ShowExam

    display = RecordDisplay(verbose=verbose, steps_are_results=not as_json)
    display.own_exam, display.names_exams = exam, True
    with open_connection(places(context), display) as connection:
        connection.call(AddOutputs(exam, choice, deliver=wait > 0))
        left = wait_for_delivery(connection, display, exam, wait)
        summary = connection.call(ShowExam(exam, with_record=as_json))
    if as_json:
        print_json(summary)
    kind = "print" if choice.film else "export"
    states = {output["state"] for output in summary["outputs"] if output["kind"] == kind}
    if states & {"waiting", "queued"}:
        if summary["status"] == "IN PROGRESS":
            tell(f"Exam {exam} is still open. The {kind} starts when it ends.")
        tell_what_is_left(left)
        raise typer.Exit(1)
