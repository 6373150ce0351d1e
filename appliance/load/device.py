"""One device of a load, on a thread of its own, and the timetable by which it starts exams."""

import math
import secrets
import threading
import time

from appliance.load.counters import EXAM, Count
from appliance.load.exam import LoadExam
from appliance.load.fleet import as_device
from appliance.load.plan import Plan
from appliance.load.template import ObjectTemplate
from appliance.load.worker_state import CutOff, WorkerState
from appliance.objects.uids import new_study_number
from appliance.site_setup import Setup

# A device takes a moment to start, which must not cost it its first turn.
_START_UP = 0.5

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


class Timetable:
    """The start times of one device's exams, and the number of turns that it has `missed`.

    The devices take turns at even intervals. A device that is behind does not catch up in a burst.
    """

    def __init__(self, plan: Plan, number: int, joined: float) -> None:
        self._plan, self._number = plan, number
        self._next = self._turns_before(joined - _START_UP)
        self.missed = 0

    def next_start(self, now: float) -> float | None:
        """Returns when a device that is free `now` starts its next exam, or None if it has none."""
        plan = self._plan
        if not plan.rate:
            return now if now < plan.duration else None
        turns = self._turns_before(plan.duration)
        earliest = turns if now >= plan.duration else self._turns_before(now) - 1
        turn = max(self._next, earliest)
        self.missed += turn - self._next
        self._next = turn + 1
        return (turn * plan.devices + self._number - 1) * 60 / plan.rate if turn < turns else None

    def _turns_before(self, time: float) -> int:
        """Returns how many of this device's turns fall before the time."""
        of_all_devices = math.ceil(round(time * self._plan.rate / 60, 6))
        return max(0, math.ceil((of_all_devices - self._number + 1) / self._plan.devices))
