"""What a client may ask. `Request[X]` is answered with an X.

Text is given as the operator typed it, and checked by whoever carries the request out.
"""

import re
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar, get_args

from pydantic import Field

from appliance.control.state import EcgInfo, JobRow, NetworkInfo, OrderRow, Traced
from appliance.exam.plan import ShotKind
from hal.buttons.base import Button

Reply = TypeVar("Reply")
Number = Annotated[int, Field(ge=1, le=2**62)]
Seconds = Annotated[float, Field(ge=0, le=7 * 86_400)]
# An exam's summary, as `standin exam --json` prints it.
Summary = dict[str, Any]


REQUESTS: dict[str, "type[Request[Any]]"] = {}


class Request(Generic[Reply]):
    # On the wire: "start-exam" for StartExam.
    request_name: ClassVar[str]
    reply_shape: ClassVar[Any]
    # It ends before the same client's next request begins. Others run side by side.
    in_order: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.request_name = re.sub(r"(?<=.)(?=[A-Z])", "-", cls.__name__).lower()
        [cls.reply_shape] = get_args(vars(cls)["__orig_bases__"][0])
        REQUESTS[cls.request_name] = cls


@dataclass(frozen=True)
class Echoed:
    peer: str
    label: str
    ok: bool
    ms: int
    problem: str | None


@dataclass(frozen=True)
class Echo(Request[tuple[Echoed, ...]]):
    peer: str | None = None


@dataclass(frozen=True)
class TypedSearch:
    """A date of None is today, or any date in a search for a patient or an order."""

    date: str | None = None
    patient_id: str = ""
    patient_name: str = ""
    accession: str = ""
    procedure_id: str = ""
    modality: str | None = None
    limit: Annotated[int, Field(ge=1, le=100_000)] | None = None


@dataclass(frozen=True)
class Orders:
    rows: tuple[OrderRow, ...]
    # In the DICOM JSON model, if that was asked for.
    received: list[dict[str, Any]]
    warnings: tuple[str, ...]
    failures: tuple[str, ...]


@dataclass(frozen=True)
class FindOrders(Request[Orders]):
    search: TypedSearch = TypedSearch()
    as_received: bool = False
    # Also where the device has no worklist.
    any_device: bool = False


@dataclass(frozen=True)
class TypedPatient:
    id: str = ""
    name: str = ""
    birth_date: str = ""
    sex: str = ""


@dataclass(frozen=True)
class OutputChoice:
    """What becomes of an exam besides storage. `folder` is an absolute path to export to."""

    film: bool = False
    folder: str | None = None
    stick: bool = False


@dataclass(frozen=True)
class StartExam(Request[int]):
    """For one of: accession numbers, a patient, or an exam to add to."""

    accessions: tuple[str, ...] = ()
    patient: TypedPatient | None = None
    append_to: Number | None = None
    object_type: str | None = None
    # It is abandoned if this client goes away first.
    unattended: bool = False
    needs_room: bool = True
    # False leaves the work queued, unless a daemon is there to deliver it.
    deliver: bool = True
    # They take turns. Without any, the orders decide.
    views: tuple[str, ...] = ()
    # What will be acquired, so that a device that cannot do it says so before the exam.
    shots: tuple[ShotKind, ...] = ()
    # For the MPPS of an exam that replays objects.
    modality: str = ""
    outputs: OutputChoice = OutputChoice()
    # The stills will be the user's pictures.
    own_pictures: bool = False
    # Each is NAME or NAME=VALUE, of `exam.deliberate`.
    deliberate_faults: tuple[str, ...] = ()


@dataclass(frozen=True)
class Acquire(Request[str]):
    """Gives the image's UID.

    A payload is a picture as `imaging.packing` packs it, or for the kind "ecg" an MFER file.
    """

    exam: Number
    seed: Annotated[int, Field(ge=0)] | None = None
    kind: ShotKind = "still"
    view: str | None = None
    # Of a loop.
    seconds: Annotated[float, Field(gt=0, le=3600)] | None = None


@dataclass(frozen=True)
class CanReplay(Request[bool]):
    """Whether the device sends the user's objects whole, and not only their pixels."""


@dataclass(frozen=True)
class Replay(Request[str]):
    """The payload is a DICOM image file. Each `round` through the same files makes new series."""

    exam: Number
    round: Annotated[int, Field(ge=0)] = 0


@dataclass(frozen=True)
class AddOutputs(Request[None]):
    """For an open exam they are carried out when it ends."""

    exam: Number
    outputs: OutputChoice
    deliver: bool = True


@dataclass(frozen=True)
class MediumRow:
    label: str
    kind: str
    device: str
    size: int
    mounted_at: str | None


@dataclass(frozen=True)
class ListMedia(Request[tuple[MediumRow, ...]]):
    eject: bool = False
    mount: bool = False


@dataclass(frozen=True)
class EndExam(Request[None]):
    exam: Number
    abandon: bool = False


@dataclass(frozen=True)
class AwaitDelivery(Request[None]):
    """Until an exam's work, or all work, is done or needs a person."""

    seconds: Seconds
    exam: Number | None = None


@dataclass(frozen=True)
class Leftovers:
    jobs: tuple[JobRow, ...]
    advice: tuple[str, ...]


@dataclass(frozen=True)
class StopWaiting(Request[Leftovers]):
    """Without a daemon, this ends the delivery too."""

    exam: Number | None = None


@dataclass(frozen=True)
class JobChoice:
    ids: tuple[Number, ...] = ()
    exam: Number | None = None
    everything: bool = False


@dataclass(frozen=True)
class ListJobs(Request[tuple[JobRow, ...]]):
    pass


@dataclass(frozen=True)
class Flush(Request[None]):
    """Forgets all back-off, after putting the jobs of `retry` back in the queue."""

    retry: JobChoice | None = None
    deliver: bool = True


@dataclass(frozen=True)
class DropJobs(Request[int]):
    jobs: JobChoice


@dataclass(frozen=True)
class ListExams(Request[list[Summary]]):
    limit: Number = 20


@dataclass(frozen=True)
class ShowExam(Request[Summary]):
    exam: Number
    with_record: bool = False


@dataclass(frozen=True)
class ShowRecord(Request[tuple[Traced, ...]]):
    exam: Number


@dataclass(frozen=True)
class ShowNetwork(Request[NetworkInfo]):
    pass


@dataclass(frozen=True)
class SetNetwork(Request[NetworkInfo]):
    """None keeps what is there. `speed` is a number, "auto" or "device"."""

    method: Literal["dhcp", "static"] | None = None
    address: str | None = None
    gateway: str | None = None
    dns: tuple[str, ...] | None = None
    speed: str | None = None
    duplex: Literal["full", "half"] | None = None


@dataclass(frozen=True)
class EndTrial(Request[NetworkInfo]):
    keep: bool


@dataclass(frozen=True)
class EcgReading:
    heart_rate: float | None
    # In seconds from the first sample.
    beats: tuple[float, ...]
    lost_frames: int
    # At any time.
    leads_off: bool
    leads: tuple[str, ...]
    sample_rate: float
    source: str


@dataclass(frozen=True)
class ReadEcg(Request[EcgReading]):
    """With a width, the progress is the live trace in lines of so many characters."""

    seconds: Annotated[float, Field(gt=0, le=86_400)] = 10
    width: Annotated[int, Field(ge=0, le=1000)] = 0
    braille: bool = True


@dataclass(frozen=True)
class ShowEcg(Request[EcgInfo]):
    columns: Annotated[int, Field(ge=0, le=2000)] = 0


@dataclass(frozen=True)
class GatewayPatient:
    """For ECG files that name no patient: a patient, or an order."""

    patient: TypedPatient | None = None
    accession: str = ""


@dataclass(frozen=True)
class GatewayTerms:
    settle: float
    given: GatewayPatient


@dataclass(frozen=True)
class CheckGateway(Request[GatewayTerms]):
    """Fails at what would keep every file from going. With no identity, gives the folder's."""

    given: GatewayPatient = GatewayPatient()
    folder: str = ""


@dataclass(frozen=True)
class InputFile:
    name: str
    size: Annotated[int, Field(ge=0)]


@dataclass(frozen=True)
class Taken:
    exam: int | None
    # Where no exam was made: why, and which of the files, counted from 0, is the cause.
    refusal: str = ""
    culprit: int = 0


@dataclass(frozen=True)
class TakeIn(Request[Taken]):
    """The payload is one MFER file, or DICOM files of one study. A token makes one exam, ever."""

    token: Annotated[str, Field(min_length=1, max_length=255)]
    files: Annotated[tuple[InputFile, ...], Field(min_length=1)]
    given: GatewayPatient = GatewayPatient()
    deliver: bool = True


@dataclass(frozen=True)
class PutAway(Request[None]):
    """The token will not be given again, so retention may forget its exam."""

    token: str


# The rest need a daemon.


@dataclass(frozen=True)
class NameFile(Request[None]):
    """Says whose a waiting file of the daemon's folder is."""

    name: str
    given: GatewayPatient


@dataclass(frozen=True)
class Watch(Request[None]):
    """From now on: a snapshot, the recent trace, and then every change and entry."""


@dataclass(frozen=True)
class Status(Request[dict[str, Any]]):
    """The state, without its orders and preview."""


@dataclass(frozen=True)
class Pressed:
    """What came of a press. Empty if it still waits its turn behind a worklist query."""

    words: str = ""
    refused: bool = False


@dataclass(frozen=True)
class PressButton(Request[Pressed]):
    in_order = True
    button: Button
    hold: Annotated[float, Field(ge=0, le=3600)] = 0


@dataclass(frozen=True)
class ClearFaults(Request[None]):
    """As `cancel` does between exams."""


@dataclass(frozen=True)
class SetDeliberateFaults(Request[None]):
    """For the exams that are started from now on and are not unattended, until a restart."""

    in_order = True
    faults: tuple[str, ...] = ()


@dataclass(frozen=True)
class LoadWorklist(Request[None]):
    """Into the list that the screens and buttons share. None repeats the last search."""

    search: TypedSearch | None = None


@dataclass(frozen=True)
class ChooseOrder(Request[None]):
    in_order = True
    order: int | None


@dataclass(frozen=True)
class StartOrders(Request[int]):
    """By their IDs in the shared list."""

    in_order = True
    orders: Annotated[tuple[int, ...], Field(min_length=1)]


@dataclass(frozen=True)
class ShowDetail(Request[tuple[str, ...]]):
    """The lines of a traced message, down to its data set."""

    number: int


@dataclass(frozen=True)
class AddToTrace(Request[None]):
    entries: tuple[Traced, ...]


@dataclass(frozen=True)
class SiteEdit:
    """A value of None removes the key or table."""

    key: Annotated[tuple[str, ...], Field(min_length=1, max_length=8)]
    value: Any = None


@dataclass(frozen=True)
class EditSite(Request[None]):
    edits: tuple[SiteEdit, ...]
