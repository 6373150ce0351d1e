"""The exams that the checks perform, with their objects as files."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from appliance.dicom.files import DicomFile, file_header
from appliance.dicom.terms import EXPLICIT
from appliance.dimse.link import Link
from appliance.dimse.status import DUPLICATE_INSTANCE, Status
from appliance.dimse.store import storage_proposal, store
from appliance.dimse.upper.association import associate
from appliance.ecg.inputs import open_monitor
from appliance.errors import SpoolError
from appliance.exam.machine import Outcome
from appliance.exam.plan import Image
from appliance.imaging.picture import Picture
from appliance.objects.image import image_parts
from appliance.profiles.schema import Profile
from appliance.profiles.sensors import Ecg, Radiograph, Ultrasound
from appliance.site_setup import Setup
from appliance.station import shots
from appliance.station.ecg_shots import encoded_ecg, prepare_ecg, recorded_mfer
from appliance.station.planning import Choice
from appliance.station.unspooled_exam import UnspooledExam

_SMALL_SIDE, _SMALL_FRAMES, _LONGEST_LOOP_SECONDS = 400, 4, 1
_SEED = 1


@dataclass(frozen=True)
class CheckInstance:
    image: Image
    file: DicomFile


@dataclass(frozen=True)
class StoredInstance:
    """One that a peer has taken."""

    instance: CheckInstance
    syntax: str


@dataclass
class Workspace:
    folder: Path
    serial: str
    # Drawing is most of the work, so each is drawn once.
    pictures: dict[tuple[str, str], Picture] = field(default_factory=dict)


class CheckExam(UnspooledExam):
    def __init__(self, setup: Setup, choice: Choice, workspace: Workspace) -> None:
        super().__init__(setup, choice, workspace.serial)
        self._workspace = workspace
        # By peer and UID. An object whose reply was lost is in `sent` alone.
        self.sent: dict[str, set[str]] = {}
        self.copies: dict[str, dict[str, StoredInstance]] = {}
        self.step_peers: list[str] = []
        self.ended_at: set[str] = set()

    @property
    def whose(self) -> str:
        """A report names no real patient."""
        plan = self.plan
        return f"order {', '.join(plan.accessions)}" if plan.orders else plan.patient_id

    def acquire(self, object_type: str = "", *, small: bool = True) -> CheckInstance:
        object_type = object_type or self.plan.object_type
        sensor = self.profile.objects[object_type].pixels
        if isinstance(sensor, Ecg):
            mfer = recorded_mfer(open_monitor(None), sensor, _SEED)
            ecg = prepare_ecg(self.profile, self.plan, object_type, mfer, "The recording")
            image = self.next_image(object_type, ecg.sheet.view.protocol)
            return self._written(image, [encoded_ecg(self.profile, self.plan, image, ecg, mfer)])
        picture = self._picture(_shrunk(sensor) if small else sensor)
        image = self.next_image(object_type, picture.view.protocol)
        return self._written(image, image_parts(self.profile, self.plan, image, picture))

    def begin_step(self, link: Link) -> Status:
        self.step_peers.append(link.name)
        status = super().begin_step(link)
        if not status.is_done:
            self.step_peers.remove(link.name)
        return status

    def end_step(self, link: Link, outcome: Outcome) -> Status:
        status = super().end_step(link, outcome)
        if status.is_done:
            self.ended_at.add(link.name)
        return status

    def store(
        self, link: Link, instances: Sequence[CheckInstance]
    ) -> Iterator[tuple[CheckInstance, Status]]:
        """On as many associations as the device would use."""
        alone = self.profile.storage.association_per == "image"
        sent, copies = self.sent.setdefault(link.name, set()), self.copies.setdefault(link.name, {})
        for batch in [[one] for one in instances] if alone else [instances]:
            answers = []
            with associate(link, storage_proposal(link, (one.image for one in batch))) as call:
                for instance in batch:
                    uid, context = instance.image.uid, call.context(instance.image.sop_class)
                    sent.add(uid)
                    status = store(call, context, instance.file)
                    if status.is_done or status.code == DUPLICATE_INSTANCE:
                        copies[uid] = StoredInstance(instance, context.syntax)
                    elif uid not in copies:
                        sent.remove(uid)
                    answers.append((instance, status))
            yield from answers

    def store_one(self, link: Link, instance: CheckInstance) -> Status:
        [(_, status)] = self.store(link, [instance])
        return status

    def _picture(self, sensor: Radiograph | Ultrasound) -> Picture:
        view, frames = shots.view_for(self.plan, sensor, 0), 1
        if isinstance(sensor, Ultrasound) and sensor.kind == "loop":
            frames = shots.loop_frames(sensor, min(sensor.seconds, _LONGEST_LOOP_SECONDS))[0]
        key, drawn = (sensor.model_dump_json(), view), self._workspace.pictures
        if key not in drawn:
            drawn[key] = shots.fitted_to(
                sensor, shots.make_picture(sensor, view, _SEED, frames, None)
            )
        return drawn[key]

    def _written(self, image: Image, parts: Iterable[bytes]) -> CheckInstance:
        path = self._workspace.folder / f"{image.uid}.dcm"
        header = file_header(image.sop_class, image.uid, EXPLICIT, self.profile.identity)
        try:
            with path.open("wb") as file:
                file.writelines(chain([header], parts))
        except OSError as error:
            raise SpoolError(f"Cannot write a test image to {path}: {error.strerror}.") from error
        return CheckInstance(
            image, DicomFile(path, image.sop_class, image.uid, EXPLICIT, len(header))
        )


def is_alternative(profile: Profile, object_type: str) -> bool:
    """Such as DX on a console that is set to CR: it makes the one or the other."""
    first = next(iter(profile.objects))
    sensors = (profile.objects[name].pixels for name in (first, object_type))
    return object_type != first and all(isinstance(one, Radiograph) for one in sensors)


def _shrunk(sensor: Radiograph | Ultrasound) -> Radiograph | Ultrasound:
    scale = min(1, _SMALL_SIDE / max(sensor.rows, sensor.columns))
    size = {side: max(64, round(getattr(sensor, side) * scale)) for side in ("rows", "columns")}
    if isinstance(sensor, Radiograph):
        return sensor.model_copy(update=size | {"spacing_mm": sensor.spacing_mm / scale})
    return sensor.model_copy(update=size | {"seconds": _SMALL_FRAMES / sensor.frames_per_second})
