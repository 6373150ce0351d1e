"""What a press of `acquire` is to make, and the picture for it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from appliance.control.requests import ShotKind
from appliance.dicom.attributes import text
from appliance.dicom.pixel_data import LONGEST_VALUE
from appliance.ecg.recording import Lead
from appliance.errors import InputError
from appliance.exam.order import Order
from appliance.exam.plan import Exam
from appliance.imaging import views
from appliance.imaging.conversion import for_screen, in_grey
from appliance.imaging.picture import Loop, Picture
from appliance.imaging.radiograph import radiograph
from appliance.imaging.ultrasound import scanner
from appliance.imaging.views import SCANS, VIEWS, Scan, View
from appliance.plain import suggest
from appliance.profiles.schema import Profile
from appliance.profiles.sensors import Ecg, Radiograph, Sensor, Ultrasound

_NOUNS = {
    "loop": "cine loops",
    "capture": "secondary captures",
    "ecg": "ECG. Choose ecg-gateway or generic",
}


@dataclass(frozen=True)
class Shot:
    """None leaves a choice to the exam and the device."""

    kind: ShotKind = "still"
    view: str | None = None
    seconds: float | None = None


def object_for(profile: Profile, own: str, kind: ShotKind) -> str:
    if kind == "still":
        return own
    for name in (*[own] * bool(own), *profile.objects):
        if profile.objects[name].pixels.kind.partition("-")[0] == kind:
            return name
    raise InputError(f"The device '{profile.name}' makes no {_NOUNS[kind]}.")


def views_of(sensor: Sensor) -> Mapping[str, View | Scan]:
    if isinstance(sensor, Ecg):
        return {views.ECG.name: views.ECG}
    return VIEWS if isinstance(sensor, Radiograph) else SCANS


def checked_view(name: str, *sensors: Sensor) -> str:
    known = [view for sensor in sensors for view in views_of(sensor)]
    if name.strip().lower() not in known:
        raise InputError(f"There is no view '{name}' for this exam. {suggest(name, known)}")
    return name.strip().lower()


def views_ordered(orders: Sequence[Order], mapped: Mapping[str, str], sensor: Sensor) -> list[str]:
    """For each order, the view that the site maps it to, or else one that its words name."""
    known, found = views_of(sensor), []
    by_lower_case = {value.strip().lower(): view for value, view in mapped.items()}
    for order in orders:
        values = [value.lower() for value in _exam_types(order) if value]
        told = (by_lower_case[value] for value in values if by_lower_case.get(value) in known)
        named = (
            view.name
            for value in values
            for view in known.values()
            if any(word in value for word in view.called)
        )
        found += [name] if (name := next(told, None) or next(named, None)) else []
    return list(dict.fromkeys(found))


def _exam_types(order: Order) -> Iterator[str]:
    for code in order.attributes.get("ScheduledProtocolCodeSequence", ()):
        yield from (text(code, "CodeValue"), text(code, "CodeMeaning"))
    yield order.text("RequestedProcedureID")
    yield order.text("RequestedProcedureDescription")
    yield order.text("ScheduledProcedureStepDescription")


def view_for(exam: Exam, sensor: Sensor, index: int) -> str:
    """The exam's views take turns."""
    known = views_of(sensor)
    own = [name for name in exam.views if name in known] or [next(iter(known))]
    return own[index % len(own)]


def loop_frames(sensor: Ultrasound, seconds: float | None) -> tuple[int, int]:
    """As many as were asked for, and as many as one object can hold."""
    samples = sensor.rows * sensor.columns * (3 if sensor.photometric == "RGB" else 1)
    wanted = max(1, round((seconds or sensor.seconds) * sensor.frames_per_second))
    return wanted, LONGEST_VALUE // samples


def make_picture(
    sensor: Radiograph | Ultrasound, view: str, seed: int | None, frames: int, trace: Lead | None
) -> Picture:
    """`frames` and `trace` are for a loop."""
    size = sensor.rows, sensor.columns
    if isinstance(sensor, Radiograph):
        return radiograph(
            *size, sensor.bits, sensor.spacing_mm, sensor.photometric, seed, VIEWS[view]
        )
    if sensor.kind == "loop":
        return scanner.loop(*size, SCANS[view], seed, frames, sensor.frames_per_second, trace)
    if sensor.kind == "capture":
        return scanner.capture(*size, seed)
    return scanner.still(*size, SCANS[view], seed)


def fitted_to(sensor: Radiograph | Ultrasound, picture: Picture) -> Picture:
    """Anyone's picture, as this kind of object holds it. Its size stays."""
    if isinstance(sensor, Radiograph):
        view = picture.view if isinstance(picture.view, View) else views.UNKNOWN
        return in_grey(replace(picture, view=view, loop=None))
    scan = picture.view if isinstance(picture.view, Scan) else views.UNKNOWN_SCAN
    loop = picture.loop or Loop(1, 1000 / sensor.frames_per_second, lambda: iter([picture.pixels]))
    shaped = replace(
        picture,
        view=views.CAPTURE if sensor.kind == "capture" else scan,
        loop=loop if sensor.kind == "loop" else None,
    )
    return for_screen(shaped, sensor.photometric)
