"""What the checks of one run share, and each check's own view of it."""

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
    setup: Setup
    station: Station
    workspace: Workspace
    # Real ones, if the operator has named any for the whole exam.
    orders: Sequence[Order] = ()
    number: str = field(default_factory=lambda: random_digits(6))
    exams: list[CheckExam] = field(default_factory=list)
    films: list[str] = field(default_factory=list)
    # What has been found not to answer, so that no other check waits for it again.
    unreachable: set[tuple[str, Service]] = field(default_factory=set)
    never_reports: set[str] = field(default_factory=set)
    # By peer: the orders, and the record of how they came.
    worklists: dict[str, tuple[list[Match], list[Entry]]] = field(default_factory=dict)


class CheckContext:
    """`peer` is the one that the check is about, if any."""

    def __init__(self, run: CheckRun, peer: str, trace: Recorder) -> None:
        self.run, self.peer, self._trace = run, peer, trace
        self.setup, self.profile = run.setup, run.setup.profile
        self.entries: list[Entry] = []

    def record(self, entry: Entry) -> None:
        self.entries.append(entry)
        self._trace(entry)

    def link(self, peer: str = "") -> Link:
        return self.setup.link(peer or self.peer, self.record)

    def serves(self, service: Service, peer: str = "") -> bool:
        """Whether the device would use the peer for this, and it may answer."""
        peer = peer or self.peer
        is_used = peer in self.setup.peers_for(service)
        return is_used and (peer, service) not in self.run.unreachable

    def warnings(self) -> list[str]:
        """Those that the services themselves have noted."""
        kinds = (EntryKind.WARNING, EntryKind.ERROR)
        return list(dict.fromkeys(entry.text for entry in self.entries if entry.kind in kinds))

    def exam(
        self, given_name: str, charset: str | None = None, orders: Sequence[Order] = ()
    ) -> CheckExam:
        """For a new test patient, unless there are orders."""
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
        choice = Choice(orders, patient)
        run.exams.append(CheckExam(setup, choice, run.workspace))
        return run.exams[-1]
