"""Waits for the courier on behalf of a command, and says what is left."""

from contextlib import suppress

from appliance.cli.output import progress, tell, warn
from appliance.plain import count, size
from appliance.spool.jobs import JobKind, JobState
from appliance.station.station import Station, still_waiting


def wait_for_delivery(station: Station, exam: int | None, wait: float) -> None:
    """Ctrl-C only ends the wait."""
    status = _Status(station)
    with suppress(KeyboardInterrupt), progress(status):
        station.courier.wait(exam, wait)
    for advice in still_waiting(station, station.spool.jobs.all(exam)):
        warn(advice)


def tell_what_is_left(station: Station, exam: int | None) -> None:
    jobs = station.spool.jobs.all(exam)
    parked = sum(job.state is JobState.PARKED for job in jobs)
    if len(jobs) > parked:
        left = count(len(jobs) - parked, "job")
        tell(f"Still queued: {left}. Nothing is lost; `standin queue flush` goes on from here.")
    if parked:
        tell(f"Parked: {count(parked, 'job')}. `standin queue` says why.")


class _Status:
    """Runs in the display's thread, so it must not wait for the spool, whose observer prints."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._last = ""

    def __call__(self) -> str:
        lock = self._station.spool.database.changed
        if lock.acquire(blocking=False):
            try:
                self._last = self._words()
            finally:
                lock.release()
        return self._last

    def _words(self) -> str:
        calls = [
            f"{one.job.kind} to {one.job.peer}"
            + (f" {size(one.watch.sent)}" if one.job.kind is JobKind.STORE else "")
            for one in self._station.courier.attempts()
        ]
        left = count(self._station.spool.jobs.count(), "job")
        return f"{left} left: {', '.join(calls) or 'waiting'} ..."
