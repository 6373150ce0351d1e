"""What each button means right now. One table gives both its label and its action."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from appliance.control.requests import TypedSearch
from appliance.control.state import Meaning
from appliance.daemon.faults import Faults
from appliance.daemon.worklist import SharedWorklist
from appliance.errors import PeerError
from appliance.exam.machine import Refused
from appliance.exam.record import Entry, EntryKind
from appliance.imaging.views import CHEST
from appliance.objects.uids import random_digits
from appliance.plain import count
from appliance.station.planning import Choice
from appliance.station.station import Station
from hal.buttons.base import HOLD_SECONDS, Button, Gesture, Press


class Action(NamedTuple):
    label: str
    # Gives what it did, in words.
    run: Callable[[], str]
    waits_for_peer: bool = False


Actions = dict[tuple[Button, Gesture], Action]


class Operator:
    def __init__(self, station: Station, worklist: SharedWorklist, faults: Faults) -> None:
        self._station, self._worklist, self._faults = station, worklist, faults

    def meanings(self) -> dict[Button, Meaning]:
        labels = {key: action.label for key, action in self._actions().items()}
        return {
            button: Meaning(
                labels.get((button, Gesture.TAP), ""), labels.get((button, Gesture.HOLD), "")
            )
            for button in Button
        }

    def action(self, press: Press) -> Action | None:
        """A hold with no meaning of its own is a slow tap. Raises Refused for an idle button."""
        actions, button = self._actions(), press.button
        if press.gesture is Gesture.RELEASE:
            return None
        if action := actions.get((button, press.gesture)) or actions.get((button, Gesture.TAP)):
            return action
        if held := actions.get((button, Gesture.HOLD)):
            raise Refused(
                f"Hold {button} for {HOLD_SECONDS[button]:g} s to {held.label.lower()} the exam."
            )
        raise Refused(_IDLE[button])

    def mode(self) -> str:
        return CHEST.title

    def load_worklist(self, search: TypedSearch | None = None, *, if_needed: bool = False) -> str:
        try:
            self._worklist.load(self._station.setup, search, if_needed=if_needed)
        except PeerError as error:
            self._faults.report("worklist", str(error))
            self._station.spool.journal.note(None, EntryKind.ERROR, str(error))
            raise
        self._faults.withdraw("worklist")
        return f"The worklist has {count(len(self._worklist.rows), 'order')}."

    def start_orders(self, ids: Sequence[int]) -> int:
        choice, search = self._worklist.choice(ids)
        exam = self._start(choice, search)
        self._worklist.performed(ids)
        return exam

    def _actions(self) -> Actions:
        exam = self._station.spool.exams.open()
        return self._in_exam(exam.id) if exam else self._between_exams()

    def _between_exams(self) -> Actions:
        chosen, loads = self._worklist.info.chosen, self._worklist.needs_loading()
        start = f"Start {chosen.accession or 'the order'}" if chosen else "Test patient"
        actions = {
            (Button.NEXT, Gesture.TAP): Action(
                "Load worklist" if loads else "Next order", self._next_order, loads
            ),
            (Button.NEXT, Gesture.HOLD): Action("Reload", self.load_worklist, True),
            (Button.EXAM, Gesture.TAP): Action(start, self._start_chosen),
        }
        if self._faults.can_clear():
            actions[Button.CANCEL, Gesture.TAP] = Action("Clear fault", self._clear)
        return actions

    def _in_exam(self, exam: int) -> Actions:
        console = self._station.console
        return {
            (Button.NEXT, Gesture.TAP): Action("Next view", lambda: f"{self.mode()} is next."),
            (Button.EXAM, Gesture.TAP): Action("End exam", lambda: self._end(console.end(exam))),
            (Button.ACQUIRE, Gesture.TAP): Action(self.mode(), lambda: self._acquire(exam)),
            (Button.CANCEL, Gesture.HOLD): Action(
                "Abandon", lambda: self._end(console.abandon(exam), "abandoned")
            ),
        }

    def _next_order(self) -> str:
        if self._worklist.needs_loading():
            try:
                self.load_worklist(if_needed=True)
            except PeerError:
                # One dead worklist does not hide the orders of another.
                if self._worklist.needs_loading():
                    raise
        order = self._worklist.choose_next()
        if order is None:
            raise Refused("The worklist has no orders. The exam button starts a test patient.")
        return f"Chose {order.accession}: {order.patient.name}, {order.description}."

    def _start_chosen(self) -> str:
        if chosen := self._worklist.info.chosen:
            return f"Exam {self.start_orders([chosen.id])} started for {chosen.patient.name}."
        patient = {"PatientID": f"TEST-{random_digits(8)}", "PatientName": "Test^Standin"}
        exam = self._start(Choice(patient=patient))
        return f"Exam {exam} started for a test patient."

    def _start(self, choice: Choice, search: Sequence[Entry] = ()) -> int:
        self._station.console.check_room()
        exam = self._station.console.start(choice, search=search)
        self._station.courier.nudge()
        return exam

    def _acquire(self, exam: int) -> str:
        return f"Acquired image {self._station.console.acquire(expected=exam).number}."

    def _end(self, exam: int, how: str = "ended") -> str:
        self._station.courier.nudge()
        return f"Exam {exam} {how}."

    def _clear(self) -> str:
        self._faults.clear()
        return "Cleared."


_IDLE = {
    Button.ACQUIRE: "No exam is open. The exam button starts one.",
    Button.CANCEL: "There is no fault that cancel can clear.",
}
