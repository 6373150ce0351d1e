"""One whole exam, from its orders to its last confirmation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from appliance.cli.delivering import tell_what_is_left, wait_for_delivery
from appliance.cli.output import Narrator, complain, print_json, say
from appliance.errors import StandinError
from appliance.exam.record import Entry
from appliance.imaging.picture import Picture
from appliance.station.planning import Choice
from appliance.station.station import Station
from appliance.station.summary import exam_summary


@dataclass(frozen=True)
class Script:
    choice: Choice
    images: int = 1
    pictures: Iterator[Picture] | None = None
    seed: int | None = None
    discontinue: bool = False
    wait: float = 60
    search: Sequence[Entry] = ()


def run_exam(station: Station, script: Script, narrator: Narrator, as_json: bool) -> bool:
    """Whether all was done and confirmed."""
    console = station.console
    if script.images:
        console.check_room()
    exam = console.start(script.choice, unattended=True, search=script.search)
    narrator.own_exam, narrator.names_exams = exam, True
    performed, interrupted = False, False
    try:
        if script.wait:
            station.go_online()
        for index in range(script.images):
            seed = None if script.seed is None else script.seed + index
            console.acquire(next(script.pictures) if script.pictures else None, seed)
        performed = True
    except StandinError as error:
        complain(str(error))
    except KeyboardInterrupt:
        interrupted = True
    if performed and not script.discontinue:
        console.end()
    else:
        console.abandon()
    if script.wait and not interrupted:
        wait_for_delivery(station, exam, script.wait)
    station.go_offline()

    summary = exam_summary(station.spool, station.spool.exams.get(exam), with_record=as_json)
    if as_json:
        print_json(summary)
    elif summary["done"]:
        say(f"Exam {exam} is done: {summary['status']}, study {summary['study_instance_uid']}.")
    tell_what_is_left(station, exam)
    return performed and bool(summary["done"])
