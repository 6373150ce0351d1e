"""`standin exam`."""

from pathlib import Path
from typing import Annotated

import typer

from appliance.cli.options import Json, Verbose, Wait, places
from appliance.cli.output import Narrator
from appliance.errors import InputError
from appliance.exam.record import Entry, EntryKind

MOST_IMAGES = 100_000


def exam(
    context: typer.Context,
    accession: Annotated[
        list[str] | None,
        typer.Option(metavar="A", help="The order, of any date. Repeat it to group orders."),
    ] = None,
    patient_id: Annotated[str, typer.Option(metavar="ID", help="For an unscheduled exam.")] = "",
    patient_name: Annotated[str, typer.Option(metavar="NAME", help="As Family^Given.")] = "",
    birth_date: Annotated[str, typer.Option(metavar="DATE", help="As 1970-12-31.")] = "",
    sex: Annotated[str, typer.Option(metavar="M|F|O")] = "",
    append: Annotated[
        int | None, typer.Option(min=1, max=2**62, metavar="EXAM", help="Add to this exam's study.")
    ] = None,
    images: Annotated[
        int, typer.Option(min=0, max=MOST_IMAGES, metavar="N", help="Stills or exposures.")
    ] = 1,
    object_type: Annotated[
        str | None, typer.Option("--object", metavar="NAME", help="Default: the device's first.")
    ] = None,
    source: Annotated[
        Path | None,
        typer.Option("--from", metavar="PATH", help="Pixels from DICOM, PNG or JPEG files."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help="Repeatable pixels.")] = None,
    discontinue: Annotated[bool, typer.Option("--discontinue", help="Abandon the exam.")] = False,
    wait: Wait = 60,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Run one whole exam: MPPS in progress, store, commit, MPPS completed."""
    from appliance.cli.running import Script, run_exam
    from appliance.imaging.sources import pictures_from
    from appliance.station.planning import Choice, object_type_of
    from appliance.station.searching import orders_by_accession
    from appliance.station.station import Station
    from appliance.station.typed import typed_patient, typed_text

    unscheduled = bool(patient_id or patient_name or birth_date or sex)
    if [bool(accession), unscheduled, append is not None].count(True) != 1:
        raise InputError(
            "Say whose exam it is, in one way: --accession A, or --patient-id ID with "
            "--patient-name NAME, or --append EXAM."
        )
    accessions = [typed_text(number, "accession number") for number in accession or ()]
    if not all(accessions):
        raise InputError("The accession number is empty.")
    patient = typed_patient(patient_id, patient_name, birth_date, sex) if unscheduled else None
    setup = places(context).setup()
    object_type = object_type_of(setup.profile, object_type)

    narrator = Narrator(verbose=verbose, steps_are_results=not as_json)
    search: list[Entry] = []

    def record(entry: Entry) -> None:
        search.append(entry)
        if verbose or entry.kind is not EntryKind.NOTE:
            narrator.record(entry)

    def warn(words: str) -> None:
        record(Entry(EntryKind.WARNING, words))

    pictures = pictures_from(source, images, warn) if source else None
    with Station(setup, places(context).state, narrator.observe) as station:
        orders = orders_by_accession(setup, accessions, object_type, record) if accessions else []
        choice = Choice(orders, patient, append, object_type)
        script = Script(choice, images, pictures, seed, discontinue, wait, search)
        if not run_exam(station, script, narrator, as_json):
            raise typer.Exit(1)
