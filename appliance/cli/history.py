"""`standin history`."""

from typing import Annotated, Any

import typer

from appliance.cli.options import Json, places
from appliance.cli.output import entry_words, print_json, print_table, say

_HEADINGS = ("Exam", "Started", "Device", "Patient ID", "Patient", "Accession", "Images", "State")


def history(
    context: typer.Context,
    exam: Annotated[
        int | None, typer.Argument(min=1, max=2**62, help="Show this exam's whole record.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, max=2**62, metavar="N", help="The last N.")] = 20,
    as_json: Json = False,
) -> None:
    """List past exams, or show every association and message of one."""
    from appliance.spool.spool import Spool
    from appliance.station.summary import exam_summary

    with Spool(places(context).state, own=False) as spool:
        if exam is None:
            summaries = [exam_summary(spool, one) for one in reversed(spool.exams.newest(limit))]
            if as_json:
                print_json(summaries)
            elif summaries:
                print_table(_HEADINGS, map(_row, summaries))
            else:
                say("No exam has been run yet.")
            return
        summary = exam_summary(spool, spool.exams.get(exam), with_record=as_json)
        if as_json:
            print_json(summary)
            return
        print_table(_HEADINGS, [_row(summary)])
        say("")
        for entry in spool.journal.entries(exam):
            time = f"{entry.time:%Y-%m-%d %H:%M:%S.%f}"[:-3]
            say(f"{time} {entry_words(entry)}")


def _row(summary: dict[str, Any]) -> tuple[object, ...]:
    delivery = "done" if summary["done"] else "queued" if summary["queued"] else "not all delivered"
    return (
        summary["exam"],
        summary["started"][:16].replace("T", " "),
        summary["device"],
        summary["patient_id"],
        summary["patient_name"],
        ", ".join(summary["accession_numbers"]),
        len(summary["images"]),
        f"{summary['status'].lower()}, {delivery}",
    )
