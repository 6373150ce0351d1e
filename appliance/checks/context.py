"""The state that the checks of one run share, and the context that each check is given."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from appliance.checks.check_exam import CheckExam, Workspace
from appliance.config.site import Service
from appliance.dimse.link import Link
from appliance.exam.order import Order
from appliance.exam.record import Entry, EntryKind, Recorder
from appliance.objects.uids import random_digits
from appliance.objects.worklist_replies import Match
from appliance.site_setup import Setup
from appliance.station.planning import Choice
from appliance.station.station import Station

TEST_FAMILY = "STANDIN-CHECK"


@dataclass
class CheckRun:
    """The state that all the checks of one run share."""

    setup: Setup
    station: Station
    workspace: Workspace
    # The real orders for the check "exam" to perform, if the operator has named any.
    orders: Sequence[Order] = ()
    # Goes into each test patient's ID, to tell this run's patients from those of other runs.
    number: str = field(default_factory=lambda: random_digits(6))
    exams: list[CheckExam] = field(default_factory=list)
    # The printers that took a film.
    films: list[str] = field(default_factory=list)
    # The peers and services that could not be reached, so that no later check waits for them.
    unreachable: set[tuple[str, Service]] = field(default_factory=set)
    # The peers whose commitment report did not come.
    never_reports: set[str] = field(default_factory=set)
    # By peer: the orders that it listed, and the record of that query.
    worklists: dict[str, tuple[list[Match], list[Entry]]] = field(default_factory=dict)
    # Everything that any check has recorded so far.
    entries: list[Entry] = field(default_factory=list)


class CheckContext:
    """What one check works with: the run, a peer, and a record of the messages exchanged.

    `peer` is the name of the peer that is being checked, or "" for a check of the whole site.
    """

    def __init__(self, run: CheckRun, peer: str, trace: Recorder) -> None:
        self.run, self.peer, self._trace = run, peer, trace
        self.setup, self.profile = run.setup, run.setup.profile
        self.entries: list[Entry] = []

    def record(self, entry: Entry) -> None:
        self.entries.append(entry)
        self.run.entries.append(entry)
        self._trace(entry)

    def link(self, peer: str = "") -> Link:
        """Returns a link to a peer, by default the one being checked, that records here."""
        return self.setup.link(peer or self.peer, self.record)

    def serves(self, service: Service, peer: str = "") -> bool:
        """Whether the device uses the peer for this service, and has not found it unreachable."""
        peer = peer or self.peer
        is_used = peer in self.setup.peers_for(service)
        return is_used and (peer, service) not in self.run.unreachable

    def warnings(self) -> list[str]:
        """Returns the warnings and errors that were recorded during this check, each once.

        Oddities are left out, since the check `protocol` reports them.
        """
        kinds = (EntryKind.WARNING, EntryKind.ERROR)
        problems = (entry for entry in self.entries if entry.kind in kinds and not entry.is_oddity)
        return list(dict.fromkeys(entry.text for entry in problems))

    def exam(
        self, given_name: str, charset: str | None = None, orders: Sequence[Order] = ()
    ) -> CheckExam:
        """Starts an exam for the orders, or else for a new test patient with this given name.

        `charset`, if given, takes the place of station.charset.
        """
        run, setup = self.run, self.setup
        if charset is not None:
            station = setup.site.station.model_copy(update={"charset": charset})
            setup = replace(setup, site=setup.site.model_copy(update={"station": station}))
        patient = {
            "PatientID": f"{TEST_FAMILY}-{run.number}-{len(run.exams) + 1}",
            "PatientName": f"{TEST_FAMILY}^{given_name}",
            "PatientBirthDate": "19700101",
            "PatientSex": "O",
        }
        run.exams.append(CheckExam(setup, Choice(orders, patient), run.workspace))
        return run.exams[-1]
