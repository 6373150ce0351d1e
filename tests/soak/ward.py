"""An operator who runs exams whatever happens, and the promises that must hold afterwards."""

import os
from collections import Counter

import pydicom

from appliance.control.requests import (
    Acquire,
    AwaitDelivery,
    EndExam,
    Flush,
    ListExams,
    ListJobs,
    StartExam,
    TypedPatient,
)
from appliance.imaging.packing import pack
from tests.support.bench import small_picture
from tests.support.programs import eventually

FULL = bool(os.environ.get("STANDIN_SOAK"))
SEED = os.environ.get("STANDIN_SEED") or "1"


def times(short, full):
    return full if FULL else short


class Ward:
    """Its first hospital is the RIS and commits. A second one, if any, only stores."""

    def __init__(self, bench, second=None):
        self.bench, self.hospitals = bench, [bench.hospital, *filter(None, [second])]
        self.acknowledged, self.picture = [], small_picture()
        if second:
            peer = {"ae_title": "PACS", "port": second.pacs_port, "services": ["store"]}
            bench.site["peers"]["second"] = peer
        bench.site["delivery"]["keep_exams"] = 0

    def start(self, **options):
        return self.bench.ask(StartExam(patient=TypedPatient("SOAK-1", "Soak^Sam"), **options))

    def acquire(self, exam):
        self.acknowledged.append(self.bench.ask(Acquire(exam), pack(self.picture)))

    def exam(self, images=2, **options):
        exam = self.start(**options)
        for _ in range(images):
            self.acquire(exam)
        self.bench.ask(EndExam(exam))
        return exam

    def end_open_exam(self):
        if (exam := self.bench.status().exam) and exam.open:
            self.bench.ask(EndExam(exam.number))

    def drain(self):
        """With no more help than a flush."""

        def is_empty():
            self.bench.ask(Flush())
            self.bench.ask(AwaitDelivery(20))
            jobs = self.bench.ask(ListJobs())
            assert [job for job in jobs if job.state == "parked"] == []
            return not jobs

        eventually(is_empty, "an empty queue", 300)

    def check_nothing_freed_early(self):
        # The spool first: an image may get safe meanwhile, but never unsafe.
        held = {path.stem for path in self.bench.spooled()}
        committed = {
            image["ReferencedSOPInstanceUID"]
            for report in self.bench.hospital.log.seen("N-EVENT-REPORT")
            for image in report.attributes.get("ReferencedSOPSequence", ())
        }
        for uid in set(self.acknowledged) - held:
            assert uid in committed and all(
                one.storage.path(uid).exists() for one in self.hospitals
            )

    def check_promises(self, lost_replies=0):
        """Returns the counts. `lost_replies` is how many the faults can have cost."""
        self.check_nothing_freed_early()
        self.end_open_exam()
        self.drain()
        assert self.bench.spooled() == []
        stored = [{path.stem for path in one.folder.glob("*.dcm")} for one in self.hospitals]
        assert stored[0] == stored[-1] >= set(self.acknowledged)
        images = map(pydicom.dcmread, self.bench.hospital.folder.glob("*.dcm"))
        places = Counter((one.StudyInstanceUID, one.InstanceNumber) for one in images)
        assert set(places.values()) <= {1}, "an image came under two UIDs"

        steps, log = self.bench.hospital.mpps.steps, self.bench.hospital.log
        ends = Counter(one.uid for one in log.seen("N-SET") if one.status == 0)
        assert ends == dict.fromkeys(steps, 1)
        # After a lost reply it is said again, and the RIS refuses that. It must be the same end.
        first = {one.uid: one.attributes for one in reversed(log.seen("N-SET"))}
        assert all(one.attributes == first[one.uid] for one in log.seen("N-SET"))
        repeated = len(log.seen("N-SET")) - len(steps)
        assert repeated <= lost_replies
        listed = {
            image["ReferencedSOPInstanceUID"]
            for step in steps.values()
            for series in step["PerformedSeriesSequence"]
            for kind in ("Image", "NonImageCompositeSOPInstance")
            for image in series.get(f"Referenced{kind}Sequence", ())
        }
        assert listed == stored[0]
        assert all(exam["done"] for exam in self.bench.ask(ListExams(100_000)))
        sent = sum(len(one.log.seen("C-STORE")) for one in self.hospitals)
        return {
            "exams": len(steps),
            "images": len(stored[0]),
            "resends": sent - sum(map(len, stored)),
            "repeated N-SETs": repeated,
        }
