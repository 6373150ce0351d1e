"""Released functions and methods that were replaced instead of moved, on top of today's code.

Only `appliance/_moved.py` leads here. The project itself uses none of these.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, cast

from pydicom.dataset import Dataset

from appliance.checks.check_exam import CheckExam, CheckInstance
from appliance.delivery.storage import Outgoing, proposal_for
from appliance.dicom.attributes import Attributes
from appliance.dicom.datasets import encode
from appliance.dicom.files import DicomFile
from appliance.dicom.pixel_data import LONGEST_VALUE
from appliance.dicom.terms import EXPLICIT
from appliance.dicom.transfer_syntaxes import open_dataset
from appliance.dimse.link import Link
from appliance.dimse.status import Status
from appliance.dimse.store import store_data
from appliance.dimse.upper.association import Association
from appliance.dimse.upper.messages import Context
from appliance.dimse.upper.negotiation import Proposal
from appliance.ecg.inputs import open_monitor
from appliance.ecg.leads import with_derived
from appliance.ecg.mfer.reader import read_mfer
from appliance.ecg.mfer.writer import write_mfer
from appliance.ecg.monitor import Monitor
from appliance.ecg.recording import Lead, Recording
from appliance.exam import machine
from appliance.exam.machine import Outcome
from appliance.exam.order import Order
from appliance.exam.plan import Exam, Image, Series
from appliance.imaging.picture import Picture
from appliance.imaging.radiograph import radiograph
from appliance.imaging.ultrasound import scanner
from appliance.imaging.views import SCANS, SIDED_SCANS, SIDED_VIEWS, VIEWS, Scan, View
from appliance.kinds import base
from appliance.kinds.base import Instance, Reference, Shot, SourceFile
from appliance.kinds.catalogue import kind_of
from appliance.kinds.ecg import EcgKind, RecordingSettings
from appliance.kinds.ecg_waveform import at_allowed_rates, waveform_instance
from appliance.kinds.image import ImageKind, image_instance
from appliance.kinds.radiograph import RadiographSettings
from appliance.kinds.ultrasound import UltrasoundSettings
from appliance.load.template import ObjectTemplate
from appliance.objects import builder
from appliance.objects.facts import final_facts
from appliance.profiles.schema import Profile
from appliance.station.acquisition import ExamWriter
from appliance.station.order_views import ordered_views

Sensor = RadiographSettings | UltrasoundSettings | RecordingSettings
NO_PICTURES = EcgKind.picture_refusal


def views_of(sensor: Sensor) -> Mapping[str, View | Scan]:
    return kind_of(sensor).views


def checked_view(name: str, *sensors: Sensor) -> str:
    return base.checked_view(name, *map(kind_of, sensors))


def views_ordered(orders: Sequence[Order], mapped: Mapping[str, str], sensor: Sensor) -> list[str]:
    return ordered_views(orders, mapped, views_of(sensor))


def view_for(exam: Exam, sensor: Sensor, index: int) -> str:
    return kind_of(sensor).view_at(exam.views, index)


def loop_frames(sensor: UltrasoundSettings, seconds: float | None) -> tuple[int, int]:
    samples = sensor.rows * sensor.columns * (3 if sensor.photometric == "RGB" else 1)
    wanted = max(1, round((seconds or sensor.seconds) * sensor.frames_per_second))
    return wanted, LONGEST_VALUE // samples


def make_picture(
    sensor: RadiographSettings | UltrasoundSettings,
    view: str,
    seed: int | None,
    frames: int,
    trace: Lead | None,
) -> Picture:
    size = sensor.rows, sensor.columns
    if isinstance(sensor, RadiographSettings):
        detector = *size, sensor.bits, sensor.spacing_mm, sensor.photometric
        return radiograph(*detector, seed, (VIEWS | SIDED_VIEWS)[view])
    if sensor.kind == "capture":
        return scanner.capture(*size, seed)
    scan = (SCANS | SIDED_SCANS)[view]
    if sensor.kind == "loop":
        return scanner.loop(*size, scan, seed, frames, sensor.frames_per_second, trace)
    return scanner.still(*size, scan, seed)


def fitted_to(sensor: RadiographSettings | UltrasoundSettings, picture: Picture) -> Picture:
    return cast(ImageKind[Any], kind_of(sensor)).fitted(picture)


def _instance(sensor: base.KindSettings, image: Image, picture: Picture) -> Instance:
    if isinstance(kind := kind_of(sensor), ImageKind):
        return image_instance(image, picture, kind.facts(picture), kind.bits_allocated)
    return image_instance(image, picture, {}, 8)


def _instance_in(profile: Profile, image: Image, picture: Picture) -> Instance:
    return _instance(profile.objects[image.object_type].pixels, image, picture)


def picture_facts(picture: Picture, sensor: Sensor) -> Attributes:
    return _instance(sensor, cast(Image, None), picture).facts


def image_attributes(profile: Profile, exam: Exam, image: Image, picture: Picture) -> Attributes:
    selected = builder.selected_attributes(profile, exam, _instance_in(profile, image, picture))
    common = builder.with_sop_common({}, exam, image)
    ruled = profile.rules(*profile.objects[image.object_type].modules)
    return {key: value for key, value in selected.items() if key in ruled or key not in common}


def build_image(profile: Profile, exam: Exam, image: Image, picture: Picture) -> Dataset:
    return build_sheet(profile, exam, image, picture, b"")


def build_sheet(profile: Profile, exam: Exam, image: Image, sheet: Picture, mfer: bytes) -> Dataset:
    instance = replace(_instance_in(profile, image, sheet), source=mfer)
    dataset = builder.build_dataset(profile, exam, instance)
    if not sheet.loop:
        _, pixels, _ = instance.pixel_data()
        dataset.add_new("PixelData", "OB" if dataset.BitsAllocated == 8 else "OW", pixels)
    return dataset


def image_parts(profile: Profile, exam: Exam, image: Image, picture: Picture) -> Iterator[bytes]:
    return builder.encode_instance(profile, exam, _instance_in(profile, image, picture))


def build_waveform(profile: Profile, exam: Exam, image: Image, recording: Recording) -> Dataset:
    return builder.build_dataset(profile, exam, waveform_instance(image, recording))


@dataclass(frozen=True)
class PreparedEcg:
    object_type: str
    recording: Recording
    sheet: Picture
    about: str
    warnings: list[str]


def recorded_mfer(monitor: Monitor, sensor: RecordingSettings, seed: int | None) -> bytes:
    return write_mfer(monitor.record(sensor.seconds, seed))


def prepare_ecg(
    profile: Profile, exam: Exam, object_type: str, mfer: bytes, name: str
) -> PreparedEcg:
    warnings: list[str] = []
    inputs: dict[str, Any] = {"file": SourceFile(name, mfer), "warn": warnings.append}
    [made] = builder.ExamBuilder(profile, exam).build(
        object_type, Shot(), open_monitor(None), **inputs
    )
    recording = with_derived(read_mfer(mfer, name))
    recording = recording if made.source else at_allowed_rates(recording)
    sheet = cast(Picture, made.preview)
    return PreparedEcg(made.image.object_type, recording, sheet, made.about, warnings)


def encoded_ecg(profile: Profile, exam: Exam, image: Image, ecg: PreparedEcg, mfer: bytes) -> bytes:
    if _is_waveform(image):
        return encode(build_waveform(profile, exam, image, ecg.recording), EXPLICIT)
    return encode(build_sheet(profile, exam, image, ecg.sheet, mfer), EXPLICIT)


def closing_facts(
    facts: Attributes, outcome: Outcome, ended: datetime, images: Sequence[Image], spare: Series
) -> Attributes:
    listed = {i: Reference.NON_IMAGE if _is_waveform(i) else Reference.IMAGE for i in images}
    return final_facts(facts, outcome, ended, listed, spare)


def storage_proposal(link: Link, images: Iterable[Image]) -> Proposal:
    storage = link.profile.storage.model_copy(update={"association_per": "set"})
    link = replace(link, profile=link.profile.model_copy(update={"storage": storage}))
    unopened = cast(Any, None)
    return proposal_for(
        link, (Outgoing(i.uid, i.sop_class, unopened, i.object_type) for i in images)
    )


def store(association: Association, context: Context, file: DicomFile) -> Status:
    with open_dataset(file, context.syntax) as data:
        return store_data(association, context, file.uid, data)


def diagram() -> str:
    """Returns the EXAM table as a Mermaid diagram, for the architecture page."""
    lines = ["stateDiagram-v2", f"    [*] --> {machine.Phase.CHOSEN}"]
    for (phase, event), row in machine.EXAM.items():
        label = " / ".join((event, *row.effects))
        lines.append(f"    {phase} --> {row.phase}: {label}")
    return "\n".join(lines)


# The rest are members of today's classes, and take the instance first.


def _is_waveform(self: Image) -> bool:
    return self.sop_class.startswith("1.2.840.10008.5.1.4.1.1.9.")


def take(
    self: ExamWriter, shot: Shot, picture: Picture | None, seed: int | None
) -> tuple[Image, Picture]:
    object_type = builder.object_for(self._exam.profile, self._exam.plan.object_type, shot.kind)
    made = self.acquire(object_type, shot, picture=picture, seed=seed)
    return made.image, cast(Picture, made.preview)


def take_ecg(self: ExamWriter, object_type: str, mfer: bytes, name: str) -> tuple[Image, Picture]:
    made = self.acquire(object_type, Shot("ecg"), file=SourceFile(name, mfer))
    return made.image, cast(Picture, made.preview)


def acquire_for_check(
    self: CheckExam, object_type: str = "", *, small: bool = True
) -> CheckInstance:
    return self.make(object_type, small=small)[0]


def store_for_check(
    self: CheckExam, link: Link, specimens: Sequence[CheckInstance]
) -> Iterator[tuple[CheckInstance, Status]]:
    for instance, outcome in zip(specimens, self.send(link, specimens), strict=True):
        if outcome.error:
            raise outcome.error
        yield instance, cast(Status, outcome.status)


def _template_image(self: ObjectTemplate) -> Image:
    return self._instances[0].image


is_waveform = property(_is_waveform)
template_object_type = property(lambda self: _template_image(self).object_type)
template_protocol = property(lambda self: _template_image(self).series.protocol)
