"""Puts one more image into an open exam: on the disk first, and then in the spool's books."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from itertools import chain
from typing import BinaryIO

from appliance import plain
from appliance.dicom.attributes import text
from appliance.dicom.files import file_header
from appliance.dicom.terms import EXPLICIT
from appliance.ecg.monitor import Monitor, NoSignal
from appliance.errors import InputError, SpoolError
from appliance.exam.plan import Image, Series
from appliance.exam.record import EntryKind, now
from appliance.imaging.picture import Picture
from appliance.objects.forwarding import Forwarded
from appliance.objects.image import image_parts
from appliance.objects.replay.instance import Replayed
from appliance.objects.uids import UidMaker
from appliance.profiles.schema import REPLAY
from appliance.profiles.sensors import Ecg, Radiograph, Ultrasound
from appliance.spool.exams import SpooledExam
from appliance.spool.files import Place
from appliance.spool.spool import Spool
from appliance.station import shots
from appliance.station.ecg_shots import encoded_ecg, prepare_ecg, recorded_mfer

NO_PICTURES = "An ECG is made from an MFER file, and not from a picture."


class Acquisition:
    def __init__(
        self, spool: Spool, exam: SpooledExam, make_room: Callable[[int], None], monitor: Monitor
    ) -> None:
        self._spool, self._exam, self._make_room, self._monitor = spool, exam, make_room, monitor
        self._last = spool.exams.last_image(exam.id)
        self._number = self._last.number + 1 if self._last else 1
        serial = exam.plan.equipment["DeviceSerialNumber"]
        self._uids = UidMaker(exam.profile.uids, serial, exam.plan.study.number)

    def take(
        self, shot: shots.Shot, picture: Picture | None, seed: int | None
    ) -> tuple[Image, Picture]:
        profile, plan = self._exam.profile, self._exam.plan
        name = shots.object_for(profile, plan.object_type, shot.kind)
        sensor = profile.objects[name].pixels
        if isinstance(sensor, Ecg):
            if picture:
                raise InputError(NO_PICTURES)
            return self.take_ecg(name, recorded_mfer(self._monitor, sensor, seed), "The recording")
        picture = shots.fitted_to(sensor, picture or self._draw(sensor, shot, seed))
        frames = picture.loop.count if picture.loop else 1
        self._make_room(frames * picture.pixels.size * (1 if picture.loop else 2))
        image = self._next_image(name, picture.view.protocol)
        rows, columns = picture.pixels.shape[:2]
        length = f", {plain.count(frames, 'frame')}" * bool(picture.loop)
        about = f"{picture.view.title}, {columns}x{rows}{length}"
        self._keep(image, image_parts(profile, plan, image, picture), about)
        return image, picture

    def take_ecg(self, object_type: str, mfer: bytes, name: str) -> tuple[Image, Picture]:
        """`name` is the file's, for messages. The picture is its sheet, whatever the object."""
        profile, plan = self._exam.profile, self._exam.plan
        ecg = prepare_ecg(profile, plan, object_type, mfer, name)
        image = self._next_image(ecg.object_type, ecg.sheet.view.protocol)
        encoded = encoded_ecg(profile, plan, image, ecg, mfer)
        self._make_room(len(encoded))
        self._keep(image, [encoded], ecg.about)
        self._warn(*ecg.warnings)
        return image, ecg.sheet

    def forward(self, source: Forwarded) -> None:
        self._make_room(len(source.dataset))
        at, uid = now(), text(source.attributes, "SeriesInstanceUID")
        series = self._spool.exams.series(self._exam.id, uid) or self.new_series(
            source.object_type, "Forwarded", at, uid
        )
        image = Image(source.uid, source.sop_class, series, self._number, at, source.object_type)
        self._keep(image, [source.dataset], "a DICOM file to forward")

    def replay(self, file: BinaryIO, round: int) -> Image:
        exam, at = self._exam, now()
        if not exam.profile.replay:
            raise InputError(f"The device '{exam.profile.name}' does not replay objects.")
        source = Replayed(file, exam.plan, round)
        if self._spool.exams.place(source.uid):
            raise InputError("That object has been replayed already in this round.")
        self._make_room(source.size)
        series = self._spool.exams.series(exam.id, source.series_uid) or self.new_series(
            REPLAY, source.protocol, at, source.series_uid
        )
        image = Image(source.uid, source.sop_class, series, self._number, at)
        about = f"{source.protocol}, {source.columns}x{source.rows}"
        self._keep(image, source.parts(exam.profile, image), about)
        self._warn(*source.warnings)
        return image

    def new_series(self, object_type: str, protocol: str, at: datetime, uid: str = "") -> Series:
        number = self._spool.exams.last_series_number(self._exam.plan.study.uid) + 1
        return Series(uid or self._uids.series(at, number), number, object_type, protocol, at)

    def _draw(self, sensor: Radiograph | Ultrasound, shot: shots.Shot, seed: int | None) -> Picture:
        view = shot.view or shots.view_for(self._exam.plan, sensor, self._number - 1)
        view, frames, trace = shots.checked_view(view, sensor), 1, None
        if isinstance(sensor, Ultrasound) and sensor.kind == "loop":
            wanted, most = shots.loop_frames(sensor, shot.seconds)
            frames = min(wanted, most)
            if wanted > most:
                longest = plain.seconds(most // sensor.frames_per_second)
                self._warn(
                    f"The loop is cut to {longest}, which is the 4 GB that an object can hold."
                )
            try:
                if sensor.ecg:
                    trace = self._monitor.latest(frames / sensor.frames_per_second, seed)
            except NoSignal as error:
                self._warn(f"The loop has no ECG. {error}")
        return shots.make_picture(sensor, view, seed, frames, trace)

    def _next_image(self, object_type: str, protocol: str) -> Image:
        made, at = self._exam.profile.objects[object_type], now()
        series = self._last_series(made.modality, protocol) or self.new_series(
            object_type, protocol, at
        )
        return Image(self._uids.instance(at), made.sop_class, series, self._number, at, object_type)

    def _warn(self, *warnings: str) -> None:
        for warning in warnings:
            self._spool.journal.note(self._exam.id, EntryKind.WARNING, warning)

    def _last_series(self, modality: str, protocol: str) -> Series | None:
        """If the next image belongs in it too."""
        if self._last is None or self._last.series.protocol != protocol:
            return None
        made = self._exam.profile.objects.get(self._last.object_type)
        return self._last.series if made and made.modality == modality else None

    def _keep(self, image: Image, parts: Iterable[bytes], about: str) -> None:
        spool, exam = self._spool, self._exam
        header = file_header(image.sop_class, image.uid, EXPLICIT, exam.profile.identity)
        size, checksum = spool.files.add(image.uid, chain([header], parts))

        def discard() -> None:
            """It is reported as not acquired, and a full disk needs its room."""
            with suppress(SpoolError):
                if spool.exams.place(image.uid) is None:
                    spool.files.move(image.uid, Place.FREED)

        with spool.database.transaction():
            spool.database.after_rollback(discard)
            words = f"Acquired image {image.number}: {about}, {plain.size(size)}."
            spool.journal.note(exam.id, EntryKind.STEP, words)
            spool.ledger.acquire(exam.id, image, size, checksum)
