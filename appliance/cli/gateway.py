"""`standin gateway`: sends the ECG files in a folder, once or as they arrive."""

import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from appliance.cli.connection import open_connection
from appliance.cli.options import BirthDate, Json, PatientName, Sex, Verbose, Wait, places
from appliance.cli.terminal import RecordDisplay, print_json, say, tell, warn
from appliance.control.client import Connection
from appliance.errors import InputError, SpoolError
from appliance.plain import count

if TYPE_CHECKING:
    from appliance.gateway.worker import Gateway

_PAUSE = 0.25
# How long to wait for the daemon to finish a scan of the same folder.
_SECONDS_FOR_LOCK = 30


def gateway(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="FOLDER", help="Where the files arrive.")],
    once: Annotated[bool, typer.Option("--once", help="Send what is there, then exit.")] = False,
    patient_id: Annotated[str, typer.Option(metavar="ID", help="For files that name nobody.")] = "",
    patient_name: PatientName = "",
    birth_date: BirthDate = "",
    sex: Sex = "",
    accession: Annotated[str, typer.Option(metavar="A", help="An order for those files.")] = "",
    file: Annotated[
        list[Path] | None, typer.Option(metavar="NAME", help="Only this file of the folder.")
    ] = None,
    wait: Wait = 60,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Convert and send the ECG files that arrive in a folder."""
    from appliance.control.requests import CheckGateway, GatewayPatient, TypedPatient
    from appliance.gateway.folder import check_apart
    from appliance.gateway.worker import Gateway

    # An empty name may be a script's unset variable. It would move the current folder's files.
    if not name:
        raise InputError("The folder's name is empty. Give . for the current folder.")
    if not (folder := Path(name)).is_dir():
        raise InputError(f"{folder} {'is not a folder' if folder.exists() else 'does not exist'}.")
    folder, patient = folder.resolve(), TypedPatient(patient_id, patient_name, birth_date, sex)
    check_apart(folder, places(context).site_file, places(context).state)
    only = [_in_folder(folder, path) for path in file or ()]
    given = GatewayPatient(patient if patient != TypedPatient() else None, accession)
    display = RecordDisplay(verbose=verbose, steps_are_results=not as_json)
    with open_connection(places(context), display) as connection:
        terms = connection.call(CheckGateway(given, str(folder)))
        worker = Gateway(folder, terms.settle, terms.given, connection.call, display.record)
        worker.only, worker.deliver = only, wait > 0 or not once
        with worker.exclusive(_SECONDS_FOR_LOCK):
            try:
                if once:
                    left = _once(worker, connection, max(wait, 2 * terms.settle + 1), wait)
                else:
                    _watch(worker, folder)
            finally:
                is_done = _sum_up(worker, as_json)
    if once and (left or not is_done):
        raise typer.Exit(1)


def _in_folder(folder: Path, name: Path) -> Path:
    for path in (folder / name, name.absolute()):
        if path.is_file() and path.resolve().is_relative_to(folder):
            return path.resolve()
    raise InputError(f"There is no file {name} in {folder}.")


def _once(worker: "Gateway", connection: Connection, for_files: float, wait: float) -> bool:
    """Sends the files that are there now, and returns whether any of their jobs are still queued.

    It waits `for_files` seconds for files that are being written, and `wait` seconds for delivery.
    """
    from appliance.cli.waiting import tell_what_is_left
    from appliance.control.requests import AwaitDelivery, StopWaiting

    worker.time_limit, deadline = 0, time.monotonic() + for_files
    worker.work()
    while worker.arriving and time.monotonic() < deadline:
        time.sleep(_PAUSE)
        worker.work()
    deadline, exams = time.monotonic() + wait, list(worker.exams.values())
    with suppress(KeyboardInterrupt):
        for exam in exams if wait else ():
            connection.call(AwaitDelivery(max(0, deadline - time.monotonic()), exam))
    worker.finish()
    left = [job for job in connection.call(StopWaiting()).jobs if job.exam in exams]
    tell_what_is_left(left)
    return bool(left)


def _watch(worker: "Gateway", folder: Path) -> None:
    tell(f"Watching {folder}. Ctrl-C stops.")
    problem = ""
    with suppress(KeyboardInterrupt):
        while True:
            try:
                worker.work()
                problem = ""
            # Keep watching, since a full disk may get space again.
            except SpoolError as error:
                if str(error) != problem:
                    warn(problem := str(error))
            time.sleep(2 * _PAUSE)


def _sum_up(worker: "Gateway", as_json: bool) -> bool:
    """Prints what became of the files, and returns whether all were delivered."""
    waiting = [file.name for file in worker.waiting()]
    if as_json:
        summary = {
            "done": [str(path) for path in worker.done],
            "failed": [{"file": str(path), "reason": why} for path, why in worker.failed.items()],
            "stuck": [{"file": str(path), "reason": why} for path, why in worker.stuck.items()],
            "waiting": waiting,
            "arriving": [str(path) for path in worker.arriving],
            "queued_exams": list(worker.exams.values()),
        }
        print_json(summary)
    else:
        say(f"{count(len(worker.done), 'file')} finished, {len(worker.failed)} failed.")
    if waiting:
        tell(
            f"No patient is named for {count(len(waiting), 'file')}. Give --patient-id and "
            "--patient-name, or --accession; --file picks one file."
        )
    if worker.arriving:
        files = count(len(worker.arriving), "file")
        tell(f"Still being written: {files}, such as {worker.arriving[0]}.")
    return not (worker.failed or worker.stuck or waiting or worker.arriving or worker.exams)
