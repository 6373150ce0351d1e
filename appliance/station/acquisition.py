"""Puts one more image into an open exam: on the disk first, and then in the spool's books."""

from collections.abc import Callable, Iterable
from datetime import datetime
from itertools import chain
from typing import BinaryIO

from appliance import plain
from appliance.errors import InputError
from appliance.exam.plan import Image, Series
from appliance.exam.record import EntryKind, now
from appliance.imaging.picture import Picture
from appliance.objects.files import file_header
from appliance.objects.image import image_parts
from appliance.objects.replay import Replayed
from appliance.objects.uids import UidMaker
from appliance.profiles.schema import REPLAY, Profile, Ultrasound
from appliance.spool.exams import SpooledExam
from appliance.spool.spool import Spool
from appliance.station import shots
from appliance.terms import EXPLICIT


def check_replays(profile: Profile) -> None:
    if not profile.replay:
        raise InputError(f"The device '{profile.name}' does not replay objects.")


class Acquisition:
    def __init__(self, spool: Spool, exam: SpooledExam, make_room: Callable[[int], None]) -> None:
        self._spool, self._exam, self._make_room = spool, exam, make_room
        self._last = spool.exams.last_image(exam.id)
        self._number = self._last.number + 1 if self._last else 1
        serial = exam.plan.equipment["DeviceSerialNumber"]
        self._uids = UidMaker(exam.profile.uids, serial, exam.plan.study.number)

    def take(
        self, shot: shots.Shot, picture: Picture | None, seed: int | None
    ) -> tuple[Image, Picture]:
        profile, plan = self._exam.profile, self._exam.plan
        name = shots.object_for(profile, plan.object_type, shot.kind)
        made = profile.objects[name]
        picture = shots.fitted_to(made.pixels, picture or self._draw(name, shot, seed))
        frames = picture.loop.count if picture.loop else 1
        self._make_room(frames * picture.pixels.size * (1 if picture.loop else 2))
        at, protocol = now(), picture.view.protocol
        series = self._last_series(made.modality, protocol) or self.new_series(name, protocol, at)
        uid = self._uids.instance(at)
        image = Image(uid, made.sop_class, series, self._number, at, name)
        rows, columns = picture.pixels.shape[:2]
        length = f", {plain.count(frames, 'frame')}" * bool(picture.loop)
        about = f"{picture.view.title}, {columns}x{rows}{length}"
        self._keep(image, image_parts(profile, plan, image, picture), about)
        return image, picture

    def replay(self, file: BinaryIO, round: int) -> Image:
        exam, at = self._exam, now()
        check_replays(exam.profile)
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
        for warning in source.warnings:
            self._spool.journal.note(exam.id, EntryKind.WARNING, warning)
        return image

    def new_series(self, object_type: str, protocol: str, at: datetime, uid: str = "") -> Series:
        number = self._spool.exams.last_series_number(self._exam.plan.study.uid) + 1
        return Series(uid or self._uids.series(at, number), number, object_type, protocol, at)

    def _draw(self, object_type: str, shot: shots.Shot, seed: int | None) -> Picture:
        exam = self._exam
        sensor = exam.profile.objects[object_type].pixels
        view = shot.view or shots.view_for(exam.plan, sensor, self._number - 1)
        if isinstance(sensor, Ultrasound) and sensor.kind == "loop":
            wanted, most = shots.loop_frames(sensor, shot.seconds)
            if wanted > most:
                longest = plain.seconds(most // sensor.frames_per_second)
                words = f"The loop is cut to {longest}, which is the 4 GB that an object can hold."
                self._spool.journal.note(exam.id, EntryKind.WARNING, words)
        return shots.make_picture(sensor, shots.checked_view(view, sensor), seed, shot.seconds)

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
        with spool.database.transaction():
            words = f"Acquired image {image.number}: {about}, {plain.size(size)}."
            spool.journal.note(exam.id, EntryKind.STEP, words)
            spool.ledger.acquire(exam.id, image, size, checksum)
