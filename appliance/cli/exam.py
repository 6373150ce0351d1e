"""`standin exam`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from appliance.cli.line import open_line
from appliance.cli.options import Json, Verbose, Wait, places
from appliance.cli.output import Narrator, warn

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
    from appliance.control.requests import StartExam, TypedPatient

    patient = TypedPatient(patient_id, patient_name, birth_date, sex)
    unscheduled = patient != TypedPatient()
    start = StartExam(tuple(accession or ()), patient if unscheduled else None, append, object_type)
    pictures = _packed_pictures(source, images) if source else None
    narrator = Narrator(verbose=verbose, steps_are_results=not as_json)
    with open_line(places(context), narrator) as line:
        script = Script(start, images, pictures, seed, discontinue, wait)
        if not run_exam(line, script, narrator, as_json):
            raise typer.Exit(1)


def _packed_pictures(source: Path, number: int) -> Iterator[bytes]:
    from appliance.imaging.packing import pack
    from appliance.imaging.sources import pictures_from

    return map(pack, pictures_from(source, number, warn))
