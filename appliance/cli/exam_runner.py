"""One whole exam, from its orders to its last confirmation."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from appliance.cli.connection import Connection
from appliance.cli.terminal import RecordDisplay, print_error, print_json, say
from appliance.cli.waiting import tell_what_is_left, wait_for_delivery
from appliance.control.requests import Acquire, EndExam, Replay, ShotKind, ShowExam, StartExam
from appliance.errors import StandinError


@dataclass(frozen=True)
class Script:
    start: StartExam
    images: int = 1
    # A payload for each shot, in the order of `counts`. For an empty one the device makes its own.
    pictures: Iterator[bytes] | None = None
    seed: int | None = None
    discontinue: bool = False
    wait: float = 60
    loops: int = 0
    captures: int = 0
    # In place of drawn images: DICOM files, each with its round.
    replayed: Iterator[tuple[int, bytes]] | None = None
    ecgs: int = 0

    def counts(self) -> dict[ShotKind, int]:
        return {
            "still": self.images,
            "loop": self.loops,
            "capture": self.captures,
            "ecg": self.ecgs,
        }


def run_exam(connection: Connection, script: Script, display: RecordDisplay, as_json: bool) -> bool:
    """Whether all was done and confirmed."""
    shots = tuple(kind for kind, number in script.counts().items() if number)
    start = replace(script.start, unattended=True, needs_room=bool(shots), shots=shots)
    exam = display.own_exam = connection.call(replace(start, deliver=script.wait > 0))
    display.names_exams = True
    performed, wait = False, script.wait
    try:
        _acquire_all(connection, script, exam)
        performed = True
    except StandinError as error:
        print_error(str(error))
    except KeyboardInterrupt:
        wait = 0
    if performed:
        connection.call(EndExam(exam, script.discontinue))
    else:
        # Someone at a screen may have ended it already.
        with suppress(StandinError):
            connection.call(EndExam(exam, abandon=True))
    left = wait_for_delivery(connection, display, exam, wait)
    summary = connection.call(ShowExam(exam, with_record=as_json))
    if as_json:
        print_json(summary)
    elif summary["done"]:
        say(f"Exam {exam} is done: {summary['status']}, study {summary['study_instance_uid']}.")
    if not summary["done"]:
        tell_what_is_left(left)
    return performed and bool(summary["done"])


def _acquire_all(connection: Connection, script: Script, exam: int) -> None:
    kinds = (kind for kind, number in script.counts().items() for _ in range(number))
    for index, kind in enumerate(kinds):
        if script.replayed and kind == "still":
            round, file = next(script.replayed)
            connection.call(Replay(exam, round), file)
        else:
            seed = None if script.seed is None else script.seed + index
            connection.call(
                Acquire(exam, seed, kind), next(script.pictures) if script.pictures else b""
            )
