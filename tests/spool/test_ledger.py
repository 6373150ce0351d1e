"""Any order of button presses, replies, reports, drops and restarts, on a real spool."""

import shutil
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from appliance.config.site import Peer, Site
from appliance.dimse.commit import Report
from appliance.exam.machine import Event, Phase, WrongState
from appliance.profiles.loader import find_profile, load_profile
from appliance.site_setup import Setup
from appliance.spool.commitments import Commitments
from appliance.spool.jobs import JobKind, JobState
from appliance.station.planning import Choice
from appliance.station.station import Station
from tests.support.bench import PATIENT, small_picture

SETUP = Setup(
    Site(
        peers={
            "ris": Peer(ae_title="RIS", port=1, services=("mpps",)),
            "archive": Peer(ae_title="ARCHIVE", port=2, services=("store", "commit")),
            "viewer": Peer(ae_title="VIEWER", port=3, services=("store",)),
        }
    ),
    load_profile(find_profile("cs1")),
)
PICK = st.integers(0, 1000)


class AnyOrder(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.station = Station(SETUP, self.folder)
        self.open_exam, self.exams, self.images, self.requests = None, [], [], []
        # What the peers have, as they would see it.
        self.stored, self.committed, self.mpps = set(), set(), Counter()
        self.steps_dropped = set()

    @property
    def spool(self):
        return self.station.spool

    def refused_unless(self, allowed, action):
        if allowed:
            return action()
        with pytest.raises(WrongState):
            action()
        return None

    def pick(self, pick, *states):
        jobs = [job for job in self.spool.jobs.all() if not states or job.state in states]
        return jobs[pick % len(jobs)] if jobs else None

    @rule(append=st.booleans())
    def start(self, append):
        choice = (
            Choice(append_to=self.exams[-1]) if append and self.exams else Choice(patient=PATIENT)
        )
        if exam := self.refused_unless(
            not self.open_exam, lambda: self.station.console.start(choice)
        ):
            self.open_exam = exam
            self.exams.append(exam)

    @rule()
    def acquire(self):
        console = self.station.console
        if image := self.refused_unless(
            self.open_exam, lambda: console.acquire(small_picture(2, 2))
        ):
            self.images.append(image.uid)

    @rule(abandon=st.booleans())
    def end(self, abandon):
        console = self.station.console
        self.refused_unless(self.open_exam, console.abandon if abandon else console.end)
        self.open_exam = None

    @rule(pick=PICK)
    def succeed(self, pick):
        job = self.pick(pick, JobState.QUEUED, JobState.WAITING)
        if job is None:
            return
        if job.kind is JobKind.COMMIT:
            transaction = f"1.{len(self.requests) + 1}"
            asked = Commitments(self.spool, 1).open(job, transaction, "ARCHIVE")
            if asked:
                self.requests.append(
                    (transaction, [one["ReferencedSOPInstanceUID"] for one in asked])
                )
        elif job.image:
            self.stored.add((job.image, job.peer))
            self.spool.ledger.done(job, "stored")
        elif job.kind is JobKind.MPPS_CREATE or self.mpps[job.exam, JobKind.MPPS_CREATE]:
            self.mpps[job.exam, job.kind] += 1
            self.spool.ledger.done(job, "sent")

    @precondition(lambda self: self.requests)
    @rule(pick=PICK, missing=st.integers(0, 3))
    def report(self, pick, missing):
        transaction, images = self.requests[-1 - pick % len(self.requests)]
        self.committed.update(images[missing:])
        report = Report(
            transaction, tuple(images[missing:]), dict.fromkeys(images[:missing], "gone")
        )
        Commitments(self.spool, 1).take(report, "ARCHIVE")

    @rule(pick=PICK, state=st.sampled_from([JobState.QUEUED, JobState.PARKED, JobState.REFUSED]))
    def fail(self, pick, state):
        if job := self.pick(pick):
            self.spool.ledger.failed(job, state, "no")

    @rule(pick=PICK)
    def retry(self, pick):
        if job := self.pick(pick, JobState.PARKED, JobState.REFUSED):
            self.spool.ledger.requeue([job])

    @rule(pick=PICK)
    def drop(self, pick):
        if job := self.pick(pick):
            self.spool.ledger.drop([job])
            if job.peer == "ris":
                self.steps_dropped.add(job.exam)

    @rule()
    def lose_patience(self):
        for exam in self.spool.exams.holding_mpps():
            self.spool.ledger.fire(exam, Event.STOP_WAITING)

    @rule()
    def restart(self):
        self.station.close()
        self.station = Station(SETUP, self.folder)

    @invariant()
    def no_image_is_gone_before_it_is_safe(self):
        on_disk = {path.stem for path in self.folder.glob("*/*.dcm")}
        assert on_disk <= set(self.images)
        for uid in set(self.images) - on_disk:
            assert {(uid, "archive"), (uid, "viewer")} <= self.stored and uid in self.committed

    @invariant()
    def no_mpps_message_goes_twice(self):
        assert set(self.mpps.values()) <= {1}

    def teardown(self):
        try:
            self.drain()
        finally:
            self.station.close()
            shutil.rmtree(self.folder)

    def drain(self):
        """Once the peers behave, all work ends and no MPPS stays open."""
        if self.open_exam:
            self.end(abandon=False)
        for pick in range(1000):
            if not self.spool.jobs.count():
                break
            self.retry(0)
            self.succeed(pick)
            if self.requests:
                self.report(0, missing=0)
        assert self.spool.jobs.all() == []
        assert list(self.folder.glob("images/*")) == []
        self.no_image_is_gone_before_it_is_safe()
        for exam in self.exams:
            assert self.spool.exams.get(exam).state.phase is Phase.FINISHED
            assert self.mpps[exam, JobKind.MPPS_FINISH] == (exam not in self.steps_dropped)


TestAnyOrder = AnyOrder.TestCase
TestAnyOrder.settings = settings(max_examples=120, stateful_step_count=50)
