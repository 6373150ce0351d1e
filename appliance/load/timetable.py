"""Decides when a device starts its exams. Times are seconds from the start of the run."""

import math

from appliance.load.plan import Plan

# A device takes a moment to start, which must not cost it its first turn.
_START_UP = 0.5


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
