"""`standin history`: lists past exams, or prints the record of one exam."""

from typing import Annotated, Any

import typer

from appliance.cli.connection import open_connection
from appliance.cli.options import Json, places
from appliance.cli.terminal import print_json, print_table, say
from appliance.control.words import entry_words, exam_state_words, started_words

_HEADINGS = ("Exam", "Started", "Device", "Patient ID", "Patient", "Accession", "Images", "State")


def history(
    context: typer.Context,
    exam: Annotated[
        int | None, typer.Argument(min=1, max=2**62, help="Show this exam's whole record.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, max=2**62, metavar="N", help="The last N.")] = 20,
    as_json: Json = False,
) -> None:
    """List past exams, or show every association and message of one exam."""
    from appliance.control.requests import ListExams, ShowExam, ShowRecord

    with open_connection(places(context)) as connection:
        if exam is None:
            summaries = connection.call(ListExams(limit))
            if as_json:
                print_json(summaries)
            elif summaries:
                print_table(_HEADINGS, map(_row, summaries))
            else:
                say("No exam has been run yet.")
            return
        summary = connection.call(ShowExam(exam, with_record=as_json))
        if as_json:
            print_json(summary)
            return
        print_table(_HEADINGS, [_row(summary)])
        say("")
        for traced in connection.call(ShowRecord(exam)):
            time = f"{traced.time:%Y-%m-%d %H:%M:%S.%f}"[:-3]
            say(f"{time} {entry_words(traced.entry())}")


def _row(summary: dict[str, Any]) -> tuple[object, ...]:
    return (
        summary["exam"],
        started_words(summary),
        summary["device"],
        summary["patient_id"],
        summary["patient_name"],
        ", ".join(summary["accession_numbers"]),
        len(summary["images"]),
        exam_state_words(summary),
    )
