"""`standin worklist`."""

import re
from typing import Annotated

import typer

from appliance.cli.options import Json, Verbose, places
from appliance.cli.output import Narrator, complain, print_json, print_table, progress, tell
from appliance.errors import InputError
from appliance.exam.order import Order
from appliance.exam.record import Entry, EntryKind
from appliance.plain import count

_MOST_WARNINGS = 30
_HEADINGS = ("Scheduled", "Accession", "Modality", "Patient ID", "Patient", "Born", "Procedure")


def worklist(
    context: typer.Context,
    date: Annotated[
        str | None,
        typer.Option(
            metavar="D",
            help="A date, a range such as 2026-12-21..2026-12-24, or any. "
            "Default: today, or any date in a search for a patient or an order.",
        ),
    ] = None,
    patient_id: Annotated[str, typer.Option(metavar="ID")] = "",
    patient_name: Annotated[str, typer.Option(metavar="NAME", help="* and ? are wildcards.")] = "",
    accession: Annotated[str, typer.Option(metavar="A")] = "",
    procedure_id: Annotated[str, typer.Option(metavar="ID", help="Requested Procedure ID.")] = "",
    modality: Annotated[
        str | None, typer.Option(metavar="CODE", help="Or any. Default: the device's.")
    ] = None,
    limit: Annotated[
        int | None, typer.Option(min=1, max=100_000, metavar="N", help="Stop after N orders.")
    ] = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """List orders."""
    from appliance.config.site import check_modality
    from appliance.objects.datasets import to_json_model
    from appliance.station.searching import Search, match_warnings, search_worklist
    from appliance.station.typed import typed_dates, typed_text

    narrow = patient_id or patient_name or accession or procedure_id
    try:
        modality = modality and check_modality(modality)
    except ValueError as error:
        raise InputError(f"--modality {error}") from error
    search = Search(
        typed_dates(date if date is not None else "any" if narrow else "today"),
        typed_text(patient_id, "patient's ID"),
        typed_text(patient_name, "patient's name"),
        typed_text(accession, "accession number"),
        typed_text(procedure_id, "procedure ID"),
        modality,
        limit,
    )
    setup, narrator = places(context).setup(), Narrator(verbose=verbose)

    def record(entry: Entry) -> None:
        if verbose or entry.kind is not EntryKind.NOTE:
            narrator.record(entry)

    with progress(lambda: "Asking for the worklist ..."):
        listing = search_worklist(setup, search, record)

    warnings = [warning for match in listing.matches for warning in match_warnings(match)]
    for warning in warnings if verbose else warnings[:_MOST_WARNINGS]:
        narrator.record(warning)
    if not verbose and warnings[_MOST_WARNINGS:]:
        tell(f"... and {count(len(warnings) - _MOST_WARNINGS, 'more warning')}; -v shows them all.")
    if as_json:
        print_json([to_json_model(match.received) for match in listing.matches])
    elif listing.matches:
        rows = sorted(_row(order) for match in listing.matches for order in match.orders)
        print_table(_HEADINGS, rows)
    elif not listing.failures:
        tell("No order matches. `--date any --modality any` asks for everything.")
    for failure in listing.failures:
        complain(str(failure))
    if listing.failures:
        raise typer.Exit(1)


def _row(order: Order) -> tuple[str, ...]:
    time = re.sub(r"^(..)(..).*", r"\1:\2", order.text("ScheduledProcedureStepStartTime"))
    return (
        f"{_day(order.text('ScheduledProcedureStepStartDate'))} {time}".strip(),
        order.accession,
        order.text("Modality"),
        order.text("PatientID"),
        order.text("PatientName"),
        _day(order.text("PatientBirthDate")),
        order.description,
    )


def _day(date: str) -> str:
    return date and f"{date[:4]}-{date[4:6]}-{date[6:]}"
