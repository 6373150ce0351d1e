"""Receives a load's commitment reports.

A report on a new association comes to the master, which passes it on to the workers.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from appliance.config.site import CallerPolicy, Service
from appliance.dimse.commit import Report, Transaction
from appliance.dimse.listener import MOST_ASSOCIATIONS, listen
from appliance.dimse.pending_reports import PendingReports
from appliance.errors import StandinError
from appliance.exam.record import Entry, EntryKind
from appliance.site_setup import Setup


@dataclass(frozen=True)
class TimedReport(Report):
    """A commitment report, and the monotonic time at which it arrived."""

    arrived: float


class TimedPendingReports(PendingReports):
    """A `PendingReports` that notes the time at which each report arrives."""

    def take(self, report: Report, reporter: str) -> None:
        timed = TimedReport(report.transaction, report.committed, report.failed, time.monotonic())
        super().take(timed, reporter)


@dataclass(frozen=True)
class _Relay:
    """Accepts every report, since a report may come before a worker could announce its request."""

    pass_on: Callable[[Report], None]

    def transaction(self, uid: str) -> Transaction | None:
        return Transaction("", lambda entry: None) if uid else None

    def take(self, report: Report, reporter: str) -> None:
        self.pass_on(report)


def listening_device(fleet: Iterable[Setup]) -> Setup | None:
    """Returns the first setup that asks for commitment and listens for reports, or else None."""
    committing = (setup for setup in fleet if setup.peers_for(Service.COMMIT))
    return next((setup for setup in committing if setup.profile.association.listens), None)


@contextmanager
def relaying(
    setup: Setup, devices: int, pass_on: Callable[[Report], None], warn: Callable[[str], None]
) -> Iterator[None]:
    """Listens for reports on the station's port, under any AE title, while the block runs.

    `pass_on` and `warn` are called on other threads.
    """
    policy = setup.site.listener.model_copy(update={"wrong_called_ae": CallerPolicy.ACCEPT})
    site = setup.site.model_copy(update={"listener": policy})

    def record(entry: Entry) -> None:
        if entry.kind is EntryKind.WARNING:
            warn(entry.text)

    try:
        server = listen(
            *(site, setup.profile, setup.timeouts, setup.listen_address(), _Relay(pass_on), record),
            most_associations=MOST_ASSOCIATIONS + devices,
        )
    except StandinError as error:
        raise StandinError(
            f"{error} Commitment reports arrive there, so nothing was sent. Stop the daemon if "
            "one runs, or change station.port or listener.address."
        ) from error
    try:
        yield
    finally:
        server.close(grace=min(setup.timeouts.release, 2))
