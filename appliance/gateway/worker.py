"""One look at the watched folder after another: sort, claim, hand over, and put away."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import accumulate
from pathlib import Path
from typing import Any, Protocol

from appliance.control.requests import (
    CheckGateway,
    GatewayPatient,
    InputFile,
    PutAway,
    Reply,
    Request,
    ShowExam,
    TakeIn,
)
from appliance.control.state import WaitingFile
from appliance.errors import PeerError, StandinError
from appliance.exam.machine import SAFE
from appliance.exam.record import Entry, EntryKind, Recorder
from appliance.gateway.arrivals import Arrival, Arrivals, has_writer
from appliance.gateway.classification import LARGEST_DICOM, Classified, classify, shown_name
from appliance.gateway.folder import Claim, WatchedFolder
from appliance.plain import printable

# A copy over the network may stall, and then go on.
_PATIENCE_SECONDS = 30
_MOST_IN_SET = 1000
_RETRY_SECONDS = 10
_NEEDS_HELP = ("parked", "refused")


class Call(Protocol):
    def __call__(self, request: Request[Reply], payload: bytes = b"") -> Reply: ...


class Gateway:
    def __init__(
        self, folder: Path, settle: float, given: GatewayPatient, call: Call, record: Recorder
    ) -> None:
        self._folder, self._arrivals = WatchedFolder(folder), Arrivals(folder, settle)
        self._given, self._call, self._record = given, call, record
        self._sorted: dict[Arrival, Classified] = {}
        # Whether the work is sent, or only queued.
        self.deliver = True
        # For how long a file that is cut short may go on growing, if nobody has it open.
        self.time_limit: float = _PATIENCE_SECONDS
        self.only: Sequence[Path] = ()
        self.arriving: list[Path] = []
        # By token: the exams whose files are in sending/.
        self.exams: dict[str, int] = {}
        self.done: list[Path] = []
        self.failed: dict[Path, str] = {}
        # Files and claims that cannot go on for now, and why. They hold up no other.
        self.stuck: dict[Path, str] = {}
        self._retry_at: dict[Path, float] = {}
        self._is_alone = False

    def waiting(self) -> list[WaitingFile]:
        """For a patient."""
        return [
            WaitingFile(self._name(arrival.path), found.about)
            for arrival, found in self._sorted.items()
            if found.needs_patient
        ]

    @contextmanager
    def alone(self, time_limit: float) -> Iterator[None]:
        """No other watcher touches the folder meanwhile, so this one sees how each file ends."""
        with self._turn(time_limit):
            self._is_alone = True
            try:
                yield
            finally:
                self._is_alone = False

    def work(self) -> None:
        """Raises StandinError at what is no single file's fault. Nothing is lost by that."""
        with self._turn():
            self.stuck = {path: why for path, why in self.stuck.items() if path.exists()}
            self._retry_at = {path: self._retry_at[path] for path in self.stuck}
            self._claim_new()
            self._hand_over()
            self._put_away(everything=False)

    def finish(self) -> None:
        """Puts away all that has been delivered, and takes nothing new."""
        with self._turn():
            self._put_away(everything=True)

    @contextmanager
    def _turn(self, time_limit: float = 0) -> Iterator[None]:
        try:
            with nullcontext() if self._is_alone else self._folder.locked(time_limit):
                yield
        except OSError as error:
            where = error.filename or self._folder.path
            raise StandinError(f"The gateway cannot use {where}: {error.strerror}.") from error

    @contextmanager
    def _trying(self, path: Path) -> Iterator[None]:
        """What goes wrong with this one is said once, and stops no other."""
        try:
            yield
        except (OSError, PeerError) as error:
            cause = f"{error.strerror}." if isinstance(error, OSError) else str(error)
            words = f"{self._name(path)} stays where it is: {cause}"
            if self.stuck.get(path) != words:
                self._record(Entry(EntryKind.WARNING, words))
            self.stuck[path], self._retry_at[path] = words, time.monotonic() + _RETRY_SECONDS
        else:
            self.stuck.pop(path, None)

    def _is_due(self, path: Path) -> bool:
        return time.monotonic() >= self._retry_at.get(path, 0)

    def assign(self, name: str, given: GatewayPatient) -> None:
        """The next `work` hands the file over."""
        self._call(CheckGateway(given))
        with self._turn():
            for arrival in self._arrivals.look()[0]:
                if arrival in self._sorted and self._name(arrival.path) == name:
                    self._folder.claim([arrival.path], given)
                    return
        raise StandinError(f"{name} is no longer waiting, or has changed. Look again.")

    def _claim_new(self) -> None:
        written, arriving = (
            [one for one in found if not self.only or one.path in self.only]
            for found in self._arrivals.look()
        )
        self.arriving = [one.path for one in arriving]
        known, self._sorted = self._sorted, {}
        studies: defaultdict[object, list[Arrival]] = defaultdict(list)
        for arrival in (one for one in written if self._is_due(one.path)):
            found = known.get(arrival) or classify(arrival.path, arrival.size)
            if found.cut_short and self._may_grow(arrival):
                self._sorted[arrival] = found
                self.arriving.append(arrival.path)
            elif found.problem:
                with self._trying(arrival.path):
                    self._fail(arrival.path, found.problem)
            elif found.study:
                self._sorted[arrival] = found
                studies[found.study].append(arrival)
            elif not found.needs_patient or self._given != GatewayPatient():
                with self._trying(arrival.path):
                    self._folder.claim([arrival.path], self._given)
            else:
                self._sorted[arrival] = found
                if arrival not in known:
                    words = f"{self._name(arrival.path)} names no patient, so it waits for one."
                    self._record(Entry(EntryKind.WARNING, words))
        for files in studies.values():
            self._claim_study(files)

    def _may_grow(self, arrival: Arrival) -> bool:
        is_unsure = has_writer(arrival.path) is None
        time_limit = _PATIENCE_SECONDS if is_unsure else self.time_limit
        return time.monotonic() - arrival.since < time_limit

    def _claim_study(self, files: list[Arrival]) -> None:
        """It goes in one association, so it waits while more of it may be on its way."""
        if self.arriving and time.monotonic() - files[0].since < _PATIENCE_SECONDS:
            self.arriving += [one.path for one in files]
            return
        totals = accumulate(one.size for one in files[:_MOST_IN_SET])
        fitting = sum(total <= LARGEST_DICOM for total in totals)
        with self._trying(files[0].path):
            self._folder.claim([one.path for one in files[:fitting]], GatewayPatient())
        self.arriving += [one.path for one in files[fitting:]]

    def _hand_over(self) -> None:
        for claim in self._folder.claims():
            if claim.token in self.exams:
                continue
            first = next(iter(claim.files()), claim.folder)
            if self._is_due(first):
                with self._trying(first):
                    self._hand_over_claim(claim)

    def _hand_over_claim(self, claim: Claim) -> None:
        while contents := {path: path.read_bytes() for path in claim.files()}:
            files = [InputFile(shown_name(path), len(data)) for path, data in contents.items()]
            request = TakeIn(claim.token, tuple(files), claim.given(), self.deliver)
            taken = self._call(request, b"".join(contents.values()))
            if taken.exam is not None:
                self.exams[claim.token] = taken.exam
                return
            self._fail(list(contents)[taken.culprit], taken.refusal)
        self._close(claim)

    def _put_away(self, everything: bool) -> None:
        claims = self._folder.claims()
        # Another watcher of this folder may have put some away.
        self.exams = {one.token: self.exams[one.token] for one in claims if one.token in self.exams}
        for claim in claims:
            exam = self.exams.get(claim.token)
            if exam and self._conclude(claim, self._call(ShowExam(exam))):
                del self.exams[claim.token]
            elif exam and not everything:
                # Exams are delivered in order, so a long queue costs one question.
                return

    def _conclude(self, claim: Claim, exam: dict[str, Any]) -> bool:
        """False while it may still be delivered without anyone's help."""
        stuck, number = exam["queued"], exam["exam"]
        delivered = {
            image["sop_instance_uid"]
            for image in exam["images"]
            if all(copy in SAFE for copy in image["destinations"].values())
        }
        # A film, an export or an MPPS that is left over says nothing about the file.
        are_all_delivered = 0 < len(delivered) == len(exam["images"])
        if not are_all_delivered and any(job["state"] not in _NEEDS_HELP for job in stuck):
            return False
        reason = f"Exam {number} was not delivered: its work was dropped."
        if stuck:
            again = f"The box still has it: `standin queue retry --exam {number}` sends it."
            reason = f"{stuck[0]['problem']} {again}"
        for path in claim.files():
            if are_all_delivered or classify(path, 0).uid in delivered:
                self.done.append(self._folder.put_away(path))
                self._record(Entry(EntryKind.STEP, f"Finished {self._name(self.done[-1])}."))
            else:
                self._fail(path, reason)
        self._close(claim)
        return True

    def _close(self, claim: Claim) -> None:
        self._call(PutAway(claim.token))
        self._folder.remove(claim)

    def _fail(self, path: Path, reason: str) -> None:
        path = self._folder.put_away(path, reason)
        self.failed[path] = reason
        self._record(Entry(EntryKind.ERROR, f"{reason} The file is now {self._name(path)}."))

    def _name(self, path: Path) -> str:
        return printable(str(path.relative_to(self._folder.path)))
