"""Decides which study each of an exam's orders goes into."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from appliance.exam.order import Order
from appliance.exam.plan import Exam, Study
from appliance.objects.uids import UidMaker, new_study_number
from appliance.profiles.schema import Profile
from appliance.spool.exams import Exams


@dataclass(frozen=True)
class Studies:
    """The studies of one exam."""

    main: Study
    # Each order's own study, if the device cannot group the orders. The first is the main one.
    by_order: tuple[Study, ...] = ()
    # Whether an earlier exam has begun any of them, and the highest series number that it used.
    is_begun: bool = False
    last_series: int = 0


def plan_studies(
    profile: Profile,
    exams: Exams | None,
    orders: Sequence[Order],
    serial: str,
    number: str,
    at: datetime,
) -> Studies:
    """Returns the studies for the orders, or one for no order. The first new one gets `number`."""
    is_separate = len(orders) > 1 and not _can_group(profile)
    # An order without a Study Instance UID shares a new one with the other steps of its procedure.
    keys = [order.text("StudyInstanceUID") or order.procedure for order in orders]
    if not is_separate:
        keys = keys[:1] if len(set(keys)) == 1 else [""]
    studies: dict[object, Study] = {}
    earlier: list[Exam] = []
    for key in dict.fromkeys(keys):
        uid = key if isinstance(key, str) else ""
        before = exams.touching_study(uid) if exams and uid else None
        # An order that is performed again adds to its study, which must keep its ID and its time.
        if before and before.plan.patient_id == orders[0].text("PatientID"):
            plan = before.plan
            earlier.append(plan)
            studies[key] = next((t.study for t in plan.turns if t.study.uid == uid), plan.study)
        else:
            uid = uid or UidMaker(profile.uids, serial, number).study(at)
            studies[key], number = Study(uid, number, at), new_study_number()
    by_order = tuple(studies[key] for key in keys) if is_separate else ()
    last = max((exams.last_series_number(plan.study.uid) for plan in earlier if exams), default=0)
    return Studies(studies[keys[0]], by_order, bool(earlier), last)


def studies_to_append_to(exams: Exams, earlier: Exam) -> Studies:
    """Returns the studies of an earlier exam, for an exam that adds to it."""
    by_order = tuple({turn.order: turn.study for turn in earlier.turns}.values())
    uids = {study.uid for study in (earlier.study, *by_order)}
    latest = filter(None, map(exams.touching_study, uids))
    last = max((exams.last_series_number(exam.plan.study.uid) for exam in latest), default=0)
    return Studies(earlier.study, by_order, True, last)


def _can_group(profile: Profile) -> bool:
    """Whether the device has a place to name several orders: an MPPS, or an image's requests."""
    rules = (profile.rules(*table.modules) for table in profile.objects.values())
    return bool(profile.mpps) or any("RequestAttributesSequence" in rule for rule in rules)
