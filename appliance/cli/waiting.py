"""Waits for delivery on behalf of a command, and says which jobs are left."""

from collections.abc import Sequence
from contextlib import suppress

from appliance.cli.terminal import RecordDisplay, progress, tell, warn
from appliance.control.client import Connection
from appliance.control.requests import AwaitDelivery, StopWaiting
from appliance.control.state import JobRow
from appliance.plain import count


def wait_for_delivery(
    connection: Connection, display: RecordDisplay, exam: int | None, wait: float
) -> Sequence[JobRow]:
    """Waits up to `wait` seconds, and returns the remaining jobs. Ctrl-C ends only the wait."""
    if wait:
        with suppress(KeyboardInterrupt), progress(lambda: display.status_line):
            connection.call(AwaitDelivery(wait, exam))
    left = connection.call(StopWaiting(exam))
    for advice in left.advice if wait else ():
        warn(advice)
    return left.jobs


def tell_what_is_left(jobs: Sequence[JobRow]) -> None:
    """Tells the user how many jobs are still queued, refused or parked, and what to do next."""
    parked = sum(job.state == "parked" for job in jobs)
    refused = sum(job.state == "refused" for job in jobs)
    if len(jobs) > parked + refused:
        left = count(len(jobs) - parked - refused, "job")
        tell(f"Still queued: {left}. Nothing is lost; `standin queue flush` goes on from here.")
    if refused:
        left = f"{count(refused, 'job')}, until a setting changes"
        tell(f"Still queued: {left}. Nothing is lost; `standin queue` says which setting.")
    if parked:
        tell(f"Parked: {count(parked, 'job')}. `standin queue` says why.")
