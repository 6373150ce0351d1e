"""One whole exam, from its orders to its last confirmation."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from appliance.cli.delivering import tell_what_is_left, wait_for_delivery
from appliance.cli.line import Line
from appliance.cli.output import Narrator, complain, print_json, say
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


def run_exam(line: Line, script: Script, narrator: Narrator, as_json: bool) -> bool:
    """Whether all was done and confirmed."""
    shots = tuple(kind for kind, number in script.counts().items() if number)
    start = replace(script.start, unattended=True, needs_room=bool(shots), shots=shots)
    exam = narrator.own_exam = line.call(replace(start, deliver=script.wait > 0))
    narrator.names_exams = True
    performed, wait = False, script.wait
    try:
        _acquire_all(line, script, exam)
        performed = True
    except StandinError as error:
        complain(str(error))
    except KeyboardInterrupt:
        wait = 0
    if performed:
        line.call(EndExam(exam, script.discontinue))
    else:
        # Someone at a screen may have ended it already.
        with suppress(StandinError):
            line.call(EndExam(exam, abandon=True))
    left = wait_for_delivery(line, narrator, exam, wait)
    summary = line.call(ShowExam(exam, with_record=as_json))
    if as_json:
        print_json(summary)
    elif summary["done"]:
        say(f"Exam {exam} is done: {summary['status']}, study {summary['study_instance_uid']}.")
    if not summary["done"]:
        tell_what_is_left(left)
    return performed and bool(summary["done"])


def _acquire_all(line: Line, script: Script, exam: int) -> None:
    kinds = (kind for kind, number in script.counts().items() for _ in range(number))
    for index, kind in enumerate(kinds):
        if script.replayed and kind == "still":
            round, file = next(script.replayed)
            line.call(Replay(exam, round), file)
        else:
            seed = None if script.seed is None else script.seed + index
            line.call(Acquire(exam, seed, kind), next(script.pictures) if script.pictures else b"")
