"""What is fixed about an exam when it starts, and about each image when it is acquired."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Literal

from appliance.dicom.attributes import Attributes, text
from appliance.exam.deliberate import InForce, in_force
from appliance.exam.order import Order

# What an operator can ask to acquire. A still is the exam's own object, whatever that is.
ShotKind = Literal["still", "loop", "capture", "ecg"]


class ExamKind(StrEnum):
    SCHEDULED = "scheduled"
    UNSCHEDULED = "unscheduled"
    GROUPED = "grouped"
    APPENDED = "appended"


@dataclass(frozen=True)
class Study:
    uid: str
    number: str
    started: datetime


@dataclass(frozen=True)
class Exam:
    kind: ExamKind
    patient: Attributes
    orders: tuple[Order, ...]
    study: Study
    object_type: str
    step_uid: str
    step_id: str
    started: datetime
    # The station's own attributes, kept so that a changed site file cannot split an exam.
    equipment: Attributes
    charset: str = ""
    reports_mpps: bool = True
    # What to show, one after the other. Empty is the object's first view.
    views: tuple[str, ...] = ()
    # Of the user's objects, where it replays them.
    modality: str = ""
    deliberate_faults: tuple[str, ...] = ()

    @property
    def faults(self) -> InForce:
        return in_force(self.deliberate_faults)

    @property
    def patient_name(self) -> str:
        return text(self.patient, "PatientName")

    @property
    def patient_id(self) -> str:
        return text(self.patient, "PatientID")

    @property
    def accessions(self) -> list[str]:
        return list(dict.fromkeys(order.accession for order in self.orders if order.accession))


@dataclass(frozen=True)
class Series:
    uid: str
    number: int
    object_type: str
    protocol: str
    started: datetime


@dataclass(frozen=True)
class Image:
    uid: str
    sop_class: str
    series: Series
    number: int
    acquired: datetime
    # A series may hold more than one kind, such as stills and loops.
    made_as: str = ""

    @property
    def object_type(self) -> str:
        return self.made_as or self.series.object_type


@dataclass(frozen=True)
class Destination:
    """A peer that stores the images, and the peer, if any, that commits them there."""

    peer: str
    committer: str | None = None
