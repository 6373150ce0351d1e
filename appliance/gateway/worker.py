"""The gateway's work on each scan: classify files, claim them, hand them over, put them away."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import accumulate
from pathlib import Path
from typing import Any, Protocol

from appliance.control import requests
from appliance.control.requests import GatewayPatient, InputFile, Reply, Request
from appliance.control.state import WaitingFile
from appliance.dicom._survey import flaw_in
from appliance.errors import PeerError, StandinError
from appliance.exam.machine import SAFE
from appliance.exam.record import Entry, EntryKind, Recorder
from appliance.gateway._marks import Marks
from appliance.gateway.arrivals import Arrival, Arrivals, has_writer
from appliance.gateway.classification import LARGEST_DICOM, Classified, classify, shown_name
from appliance.gateway.folder import Claim, WatchedFolder
from appliance.plain import printable

# How long to wait for the rest of a file or a study. A copy over the network may stall and resume.
_STALL_SECONDS = 30
# The most DICOM files in one claim.
_MOST_IN_CLAIM = 1000
_RETRY_SECONDS = 10
# The states of a job that goes no further until a person acts.
_NEEDS_HELP = ("parked", "refused")


class Call(Protocol):
    """A function that sends a request to the station and returns the reply."""

    def __call__(self, request: Request[Reply], payload: bytes = b"") -> Reply: ...


class Gateway:
    """Turns the files in one watched folder into exams. Its owner calls `work` repeatedly."""

    def __init__(
        self, folder: Path, settle: float, given: GatewayPatient, call: Call, record: Recorder
    ) -> None:
        self._folder, self._arrivals = WatchedFolder(folder), Arrivals(folder, settle)
        self._given, self._call, self._record = given, call, record
        self._classified: dict[Arrival, Classified] = {}
        self._marks = Marks(folder)
        # Whether the exams are delivered, or only queued.
        self.deliver = True
        # For how many seconds a file that is cut short may still grow, if nobody has it open.
        self.time_limit: float = _STALL_SECONDS
        # If not empty, the only new files that are taken.
        self.only: Sequence[Path] = ()
        # Files that are still being written, or that wait to be claimed with their study.
        self.arriving: list[Path] = []
        # The exam number of each claim in sending/ that has been handed over, by token.
        self.exams: dict[str, int] = {}
        # The files that were moved to done/, and those moved to failed/ with the reason.
        self.done: list[Path] = []
        self.failed: dict[Path, str] = {}
        # Files and claims that cannot proceed for now, with the reason. They hold up no others.
        self.stuck: dict[Path, str] = {}
        self._retry_at: dict[Path, float] = {}
        self._is_alone = False

    def waiting(self) -> list[WaitingFile]:
        """Returns the files that wait for the user to name their patient."""
        return [
            WaitingFile(self._name(arrival.path), classified.about)
            for arrival, classified in self._classified.items()
            if classified.needs_patient
        ]

    @contextmanager
    def exclusive(self, time_limit: float) -> Iterator[None]:
        """Keeps the folder locked, so that this gateway sees the outcome of every file.

        It waits up to `time_limit` seconds for the lock.
        """
        with self._using_folder(time_limit):
            self._is_alone = True
            try:
                yield
            finally:
                self._is_alone = False

    def work(self) -> None:
        """Scans the folder once: claims new files, hands them over, and puts finished files away.

        Raises StandinError for a problem that no single file causes. No file is lost by that.
        """
        with self._using_folder():
            self.stuck = {path: why for path, why in self.stuck.items() if path.exists()}
            self._retry_at = {path: self._retry_at[path] for path in self.stuck}
            self._claim_new()
            self._hand_over()
            self._put_away(everything=False)

    def finish(self) -> None:
        """Puts away every file whose delivery has ended, and takes no new files."""
        with self._using_folder():
            self._put_away(everything=True)

    @contextmanager
    def _using_folder(self, time_limit: float = 0) -> Iterator[None]:
        """Holds the folder's lock, unless `alone` has it, and turns OSError into StandinError."""
        try:
            with nullcontext() if self._is_alone else self._folder.locked(time_limit):
                yield
        except OSError as error:
            where = error.filename or self._folder.path
            raise StandinError(f"The gateway cannot use {where}: {error.strerror}.") from error

    @contextmanager
    def _trying(self, path: Path) -> Iterator[None]:
        """Marks `path` as stuck if the block fails, so that other files can proceed.

        The same problem is recorded only once.
        """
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
        """Gives a patient to the waiting file `name`. The next `work` hands the file over."""
        self._call(requests.CheckGateway(given))
        with self._using_folder():
            for arrival in self._arrivals.look()[0]:
                if arrival in self._classified and self._name(arrival.path) == name:
                    self._folder.claim([arrival.path], given)
                    return
        raise StandinError(f"{name} is no longer waiting, or has changed. Look again.")

    def _claim_new(self) -> None:
        seen = self._arrivals.look()
        self._marks.forget_all_but(arrival.path for arrivals in seen for arrival in arrivals)
        written, arriving = (
            [arrival for arrival in arrivals if not self.only or arrival.path in self.only]
            for arrivals in seen
        )
        self.arriving = [arrival.path for arrival in arriving]
        known, self._classified = self._classified, {}
        studies: defaultdict[object, list[Arrival]] = defaultdict(list)
        for arrival in (arrival for arrival in written if self._is_due(arrival.path)):
            classified = known.get(arrival) or self._classify(arrival)
            if classified.cut_short and self._may_grow(arrival):
                self._classified[arrival] = classified
                self.arriving.append(arrival.path)
            elif classified.problem:
                with self._trying(arrival.path):
                    self._fail(arrival.path, classified.problem)
            elif classified.study:
                self._classified[arrival] = classified
                studies[classified.study].append(arrival)
            elif not classified.needs_patient or self._given != GatewayPatient():
                with self._trying(arrival.path):
                    self._folder.claim([arrival.path], self._given)
            else:
                self._classified[arrival] = classified
                if arrival not in known:
                    words = f"{self._name(arrival.path)} names no patient, so it waits for one."
                    self._record(Entry(EntryKind.WARNING, words))
        for files in studies.values():
            self._claim_study(files)

    def _classify(self, arrival: Arrival) -> Classified:
        mark = self._marks.of_file(arrival.path)
        if reason := mark.culprits([arrival.path]).get(arrival.path):
            return Classified(reason)
        with mark.at_work():
            return classify(arrival.path, arrival.size)

    def _may_grow(self, arrival: Arrival) -> bool:
        """Whether to keep waiting for the rest of a file that is cut short."""
        is_unsure = has_writer(arrival.path) is None
        time_limit = _STALL_SECONDS if is_unsure else self.time_limit
        return time.monotonic() - arrival.since < time_limit

    def _claim_study(self, files: list[Arrival]) -> None:
        """Claims the DICOM files of one study, or as many as fit in one claim.

        A study is sent in one association, so it waits while more of its files may be on their way.
        """
        if self.arriving and time.monotonic() - files[0].since < _STALL_SECONDS:
            self.arriving += [file.path for file in files]
            return
        totals = accumulate(file.size for file in files[:_MOST_IN_CLAIM])
        fitting = sum(total <= LARGEST_DICOM for total in totals)
        with self._trying(files[0].path):
            self._folder.claim([file.path for file in files[:fitting]], GatewayPatient())
        self.arriving += [file.path for file in files[fitting:]]

    def _hand_over(self) -> None:
        for claim in self._folder.claims():
            if claim.token in self.exams:
                continue
            first = next(iter(claim.files()), claim.folder)
            if self._is_due(first):
                with self._trying(first):
                    self._hand_over_claim(claim)

    def _hand_over_claim(self, claim: Claim) -> None:
        """Asks the station to make an exam of a claim, moving each file it refuses to failed/."""
        mark = self._marks.of_claim(claim)
        for path, reason in mark.culprits(claim.files()).items():
            self._fail(path, reason)
        while paths := claim.files():
            with mark.at_work():
                contents = [path.read_bytes() for path in paths]
                files = map(InputFile, map(shown_name, paths), map(len, contents))
                request = requests.TakeIn(claim.token, tuple(files), claim.given(), self.deliver)
                # The parts are freed before the station makes its own copies.
                payload, contents = b"".join(contents), []
                taken = self._call(request, payload)
            if taken.exam is not None:
                self.exams[claim.token] = taken.exam
                return
            self._fail(paths[taken.culprit], taken.refusal)
        self._close(claim)

    def _put_away(self, everything: bool) -> None:
        claims = self._folder.claims()
        # Another gateway on this folder may have put some claims away.
        tokens = (claim.token for claim in claims)
        self.exams = {token: self.exams[token] for token in tokens if token in self.exams}
        for claim in claims:
            exam = self.exams.get(claim.token)
            if exam and self._conclude(claim, self._call(requests.ShowExam(exam))):
                del self.exams[claim.token]
            elif exam and not everything:
                # Exams are delivered in order, so the later ones need not be asked about.
                return

    def _conclude(self, claim: Claim, exam: dict[str, Any]) -> bool:
        """Moves a claim's files to done/ or failed/, and returns True.

        Returns False and moves nothing while the exam may still be delivered without anyone's help.
        """
        jobs, number = exam["queued"], exam["exam"]
        delivered = {
            image["sop_instance_uid"]
            for image in exam["images"]
            if all(copy in SAFE for copy in image["destinations"].values())
        }
        # A leftover print, export or MPPS job does not mean that the file is undelivered.
        are_all_delivered = 0 < len(delivered) == len(exam["images"])
        if not are_all_delivered and any(job["state"] not in _NEEDS_HELP for job in jobs):
            return False
        reason = f"Exam {number} was not delivered: its work was dropped."
        if jobs:
            advice = f"The box still has it: `standin queue retry --exam {number}` sends it."
            reason = f"{jobs[0]['problem']} {advice}"
        for path in claim.files():
            uid = "" if are_all_delivered else classify(path, 0).uid
            if are_all_delivered or uid in delivered:
                self.done.append(self._folder.put_away(path))
                self._record(Entry(EntryKind.STEP, f"Finished {self._name(self.done[-1])}."))
            elif uid and jobs and (flaw := flaw_in(path)):
                words = f"{shown_name(path)} is malformed: {flaw.words}."
                self._fail(path, f"{words} That may be the cause of this: {reason}")
            else:
                self._fail(path, reason)
        self._close(claim)
        return True

    def _close(self, claim: Claim) -> None:
        self._call(requests.PutAway(claim.token))
        self._folder.remove(claim)

    def _fail(self, path: Path, reason: str) -> None:
        path = self._folder.put_away(path, reason)
        self.failed[path] = reason
        self._record(Entry(EntryKind.ERROR, f"{reason} The file is now {self._name(path)}."))

    def _name(self, path: Path) -> str:
        return printable(str(path.relative_to(self._folder.path)))
