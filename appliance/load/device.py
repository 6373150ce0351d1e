"""One device of a load, which performs exams by its timetable on a thread of its own."""

import secrets
import threading
import time

from appliance.load.counters import EXAM, Count
from appliance.load.exam import LoadExam
from appliance.load.fleet import as_device
from appliance.load.template import ObjectTemplate
from appliance.load.timetable import Timetable
from appliance.load.worker_state import CutOff, WorkerState
from appliance.objects.uids import new_study_number
from appliance.site_setup import Setup

_STUDIES = 10**10


class Device(threading.Thread):
    """The thread of one device. An unexpected exception ends it, and is kept in `crash`.

    The device's number is in its serial and study numbers, so no two devices can make the same UID.
    """

    def __init__(
        self, number: int, setup: Setup, template: ObjectTemplate, state: WorkerState
    ) -> None:
        title = state.plan.title(number)
        super().__init__(name=title, daemon=True)
        # A short serial number leaves room for more random digits in a UID.
        self._setup = as_device(setup, title, serial=f"9{number:04}")
        self._number, self._template, self._state = number, template, state
        self._timetable = Timetable(state.plan, number, state.now() if state.plan.ramp_up else 0)
        self._first_study, self._exams = secrets.randbelow(_STUDIES), 0
        self.crash: Exception | None = None

    def run(self) -> None:
        try:
            self._work()
        except CutOff:
            # Count the turns that the device missed while it was waiting.
            self._next_start()
        except Exception as error:
            self.crash = error

    def _work(self) -> None:
        state = self._state
        while (start := self._next_start()) is not None:
            if state.stopped.wait(max(0, start - state.now())):
                return
            if not self._perform() and not state.plan.rate:
                # Without this pause, a dead peer would be called thousands of times a second.
                left = state.plan.duration - state.now()
                state.stopped.wait(max(0, min(self._setup.site.delivery.first_retry, left)))

    def _next_start(self) -> float | None:
        """Returns when the next exam starts, or None if there is none. Counts any missed turns."""
        before = self._timetable.missed
        start = self._timetable.next_start(self._state.now())
        self._state.counters.add(Count.MISSED, self._timetable.missed - before)
        return start

    def _perform(self) -> bool:
        """Performs and counts one exam, and returns whether it succeeded."""
        counters, began = self._state.counters, time.monotonic()
        counters.add(Count.DEVICES, int(self._exams == 0))
        counters.add(Count.STARTED)
        self._exams += 1
        digits = f"{self._number - 1:03}{(self._first_study + self._exams) % _STUDIES:010}"
        done = LoadExam(self._setup, self._template, self._state, new_study_number(digits)).run()
        counters.add(Count.COMPLETED if done else Count.FAILED)
        problem = "" if done else "One of its operations failed."
        counters.time(EXAM, self._setup.profile.name, time.monotonic() - began, problem=problem)
        return done
