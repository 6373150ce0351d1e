"""The views and modes that `next` goes through in an open exam."""

from typing import NamedTuple

from appliance.imaging.views import CAPTURE, SCANS
from appliance.spool.exams import SpooledExam
from appliance.station.shots import Shot, view_for, views_of


class Mode(NamedTuple):
    title: str
    shot: Shot
    # Holding `acquire` makes a loop of it.
    loops: bool = False


def modes_of(exam: SpooledExam) -> list[Mode]:
    """Those of its orders come first."""
    objects = exam.profile.objects
    sensor = objects[exam.plan.object_type].pixels
    known, kinds = views_of(sensor), {made.pixels.kind for made in objects.values()}
    capture = Mode(CAPTURE.title, Shot("capture"))
    if sensor.kind == "capture":
        return [capture]
    ordered = (view_for(exam.plan, sensor, index) for index in range(len(known)))
    modes = [
        Mode(known[name].title, Shot(view=name), name in SCANS and "loop" in kinds)
        for name in dict.fromkeys((*ordered, *known))
    ]
    return modes + [capture] * (known is SCANS and "capture" in kinds)
