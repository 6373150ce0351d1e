"""What the daemon tells its screens. Each field of State is sent whole when it changes."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Self

from appliance.exam.record import Entry, EntryKind
from hal.buttons.base import Button
from hal.health import HealthReading
from hal.lights.base import LightStates
from hal.network.base import NetworkSettings, NetworkStatus

# Entries of the live trace, in the daemon and on each screen.
TRACE_KEPT = 1000


@dataclass(frozen=True)
class PeerInfo:
    name: str
    ae_title: str
    host: str
    port: int
    services: tuple[str, ...]


@dataclass(frozen=True)
class StationInfo:
    device: str = ""
    title: str = ""
    ae_title: str = ""
    port: int = 0
    # The address and port, or empty while the listener is closed.
    listening: str = ""
    site_file: str = ""
    version: str = ""
    built_in_devices: tuple[str, ...] = ()
    peers: tuple[PeerInfo, ...] = ()
    # All that a peer can be given.
    services: tuple[str, ...] = ()
    # For the next exam.
    deliberate_faults: tuple[str, ...] = ()


@dataclass(frozen=True)
class Patient:
    name: str = ""
    id: str = ""
    born: str = ""
    sex: str = ""
    alerts: str = ""
    allergies: str = ""
    pregnancy: str = ""


@dataclass(frozen=True)
class OrderRow:
    id: int
    scheduled: str
    accession: str
    modality: str
    description: str
    patient: Patient
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class WorklistInfo:
    loading: bool = False
    loaded: datetime | None = None
    search: str = ""
    count: int = 0
    cut: bool = False
    chosen: OrderRow | None = None
    # The IDs of the orders that have had an exam since the daemon started.
    performed: tuple[int, ...] = ()


class StepState(StrEnum):
    WAITING = "waiting"
    ACTIVE = "active"
    DONE = "done"
    FAILED = "failed"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Step:
    name: str
    state: StepState
    words: str = ""


@dataclass(frozen=True)
class ExamInfo:
    """The open exam, or else the last one."""

    number: int
    open: bool
    kind: str
    status: str
    patient: Patient
    accessions: tuple[str, ...]
    description: str
    images: int
    steps: tuple[Step, ...]
    # What `acquire` would make now.
    mode: str = ""
    deliberate_faults: tuple[str, ...] = ()


@dataclass(frozen=True)
class Preview:
    exam: int
    caption: str
    # A small PNG, in base64.
    png: str


@dataclass(frozen=True)
class JobRow:
    id: int
    exam: int
    kind: str
    peer: str
    sop_instance_uid: str | None
    state: str
    attempts: int
    problem: str | None
    work: str
    # While it is being tried: the share of its bytes that have left.
    progress: float | None = None


@dataclass(frozen=True)
class QueueInfo:
    total: int = 0
    # Parked or refused: those that need a person.
    stuck: int = 0
    # The first of them.
    jobs: tuple[JobRow, ...] = ()


@dataclass(frozen=True)
class Meaning:
    """What a button does right now. Empty is nothing."""

    tap: str = ""
    hold: str = ""


@dataclass(frozen=True)
class PanelInfo:
    buttons: dict[Button, Meaning] = field(default_factory=dict)
    lights: LightStates = field(default_factory=LightStates)
    hardware: tuple[str, ...] = ()


@dataclass(frozen=True)
class NetworkInfo:
    status: NetworkStatus = field(default_factory=NetworkStatus)
    # None when they cannot be read; `problem` then says why.
    settings: NetworkSettings | None = None
    problem: str = ""
    # The seconds left in which to confirm a change.
    on_trial: int | None = None
    device_speeds: tuple[int, ...] = ()


@dataclass(frozen=True)
class EcgInfo:
    source: str
    problem: str = ""
    # Empty before the first sample.
    lead: str = ""
    sample_rate: float = 0
    nominal: bool = False
    heart_rate: float | None = None
    leads_off: bool = False
    lost_frames: int = 0
    # The last seconds: for each column the lowest and highest microvolts, or None in a gap.
    outline: tuple[tuple[int, int] | None, ...] = ()


@dataclass(frozen=True)
class WaitingFile:
    name: str
    about: str


@dataclass(frozen=True)
class GatewayInfo:
    # Empty while none is watched.
    folder: str = ""
    # For a patient.
    waiting: tuple[WaitingFile, ...] = ()
    problem: str = ""


@dataclass(frozen=True)
class KeyRow:
    login: str
    # "card", or "added" from a stick or by the installer.
    source: str
    fingerprint: str
    comment: str
    line: str


@dataclass(frozen=True)
class BoxInfo:
    # False for a daemon that somebody runs by hand.
    installed: bool = False
    host_name: str = ""
    # To the minute.
    time: str = ""
    time_zone: str = ""
    ssh_fingerprint: str = ""
    keys: tuple[KeyRow, ...] = ()


@dataclass(frozen=True)
class State:
    station: StationInfo = StationInfo()
    faults: tuple[str, ...] = ()
    worklist: WorklistInfo = WorklistInfo()
    orders: tuple[OrderRow, ...] = ()
    exam: ExamInfo | None = None
    preview: Preview | None = None
    queue: QueueInfo = QueueInfo()
    panel: PanelInfo = field(default_factory=PanelInfo)
    network: NetworkInfo = field(default_factory=NetworkInfo)
    health: HealthReading | None = None
    gateway: GatewayInfo = GatewayInfo()
    box: BoxInfo = BoxInfo()


@dataclass(frozen=True)
class Traced:
    """An entry of a record. In the live trace it has a number, by which to ask for its detail."""

    time: datetime
    kind: EntryKind
    text: str
    peer: str = ""
    message: str = ""
    status: int | None = None
    exam: int | None = None
    number: int = 0

    @classmethod
    def of(cls, entry: Entry, exam: int | None = None, number: int = 0) -> Self:
        return cls(
            entry.time,
            entry.kind,
            entry.text,
            entry.peer,
            entry.message,
            entry.status,
            exam,
            number,
        )

    def entry(self) -> Entry:
        return Entry(self.kind, self.text, self.peer, self.message, self.status, self.time)
