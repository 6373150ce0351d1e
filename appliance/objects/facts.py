"""Gathers the facts about an exam by keyword, mapping its orders to its images and its MPPS.

The mapping follows PS3.17 annex J and PS3.4 annex F. A profile's rules then pick the facts that its
device would send.
"""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from itertools import groupby

from pydicom.datadict import tag_for_keyword

from appliance.dicom.attributes import Attributes
from appliance.exam.machine import Outcome
from appliance.exam.order import Order
from appliance.exam.plan import Exam, Image, Series
from appliance.kinds.base import Reference

MPPS_SOP_CLASS = "1.2.840.10008.3.1.2.3.3"

_PATIENT_GROUPS = (0x0010, 0x0038)
_ABOUT_THE_PATIENT = ("ReferencedPatientSequence", "AdmittingDiagnosesDescription")
_ISSUERS = ("IssuerOfAccessionNumberSequence", "IssuerOfPatientIDQualifiersSequence")
# Each of these requires the other (PS3.3 table 10-17).
_UNIVERSAL_ID = ("UniversalEntityID", "UniversalEntityIDType")
_UNSPECIFIED_REASON = {
    "CodeValue": "110513",
    "CodingSchemeDesignator": "DCM",
    "CodeMeaning": "Discontinued for unspecified reason",
}


def patient_of(order: Order) -> Attributes:
    """Returns those attributes of the order that describe the patient and the visit."""
    return {
        keyword: value
        for keyword, value in order.attributes.items()
        if (tag_for_keyword(keyword) or 0) >> 16 in _PATIENT_GROUPS or keyword in _ABOUT_THE_PATIENT
    }


def is_one_procedure(orders: Sequence[Order]) -> bool:
    """Whether there are orders, and all belong to the same requested procedure."""
    return len({order.procedure for order in orders}) == 1


def exam_facts(exam: Exam, modality: str) -> Attributes:
    """Returns the facts that all of an exam's instances and MPPS messages share."""
    exam = exam.for_order(0)
    orders, in_study = exam.orders, {"StudyInstanceUID": exam.study.uid}
    facts = _valid_issuers(_agreed(orders) | exam.patient | exam.equipment)
    if not is_one_procedure(orders):
        facts.pop("RequestedProcedureID", None)
    if "AccessionNumber" not in facts:
        facts.pop("IssuerOfAccessionNumberSequence", None)
    steps = [_valid_issuers(order.attributes) for order in orders]
    facts |= {
        "OtherPatientIDsSequence": _other_ids(facts),
        "SpecificCharacterSet": exam.charset or None,
        "Modality": modality,
        "StudyInstanceUID": exam.study.uid,
        "StudyNumber": exam.study.number,
        "StudyID": facts.get("RequestedProcedureID", exam.study.number),
        "StudyDescription": facts.get("RequestedProcedureDescription"),
        **_date_and_time("Study", exam.study.started),
        "ReferencedStudySequence": _items(orders, "ReferencedStudySequence"),
        "ProcedureCodeSequence": _items(orders, "RequestedProcedureCodeSequence"),
        "PerformedProtocolCodeSequence": _items(orders, "ScheduledProtocolCodeSequence"),
        # A request keeps the study that was ordered, and the MPPS names the study that was made.
        "RequestAttributesSequence": [in_study | step for step in steps],
        "ScheduledStepAttributesSequence": [step | in_study for step in steps or [{}]],
        "PerformedProcedureStepID": exam.step_id,
        "PerformedProcedureStepStatus": Outcome.IN_PROGRESS.value,
        "PerformedProcedureStepDescription": _description(orders),
        **_date_and_time("PerformedProcedureStepStart", exam.started),
        "PerformingPhysicianName": facts.get("ScheduledPerformingPhysicianName"),
    }
    if exam.reports_mpps:
        step = reference(MPPS_SOP_CLASS, exam.step_uid)
        facts["ReferencedPerformedProcedureStepSequence"] = [step]
    facts.setdefault("PatientAge", _age(facts.get("PatientBirthDate"), exam.study.started.date()))
    return facts


def instance_facts(exam: Exam, image: Image, modality: str) -> Attributes:
    """Returns the facts about one instance and its exam, with only its own order if it has one."""
    own = exam.for_series(image.series)
    facts = exam_facts(own, modality) | image_facts(image)
    in_study = [exam.orders[turn.order] for turn in exam.turns if turn.study == own.study]
    # A study has one ID, so it cannot be the ID of one of its several procedures.
    if in_study and not is_one_procedure(in_study):
        facts["StudyID"] = own.study.number
    return facts


def image_facts(image: Image) -> Attributes:
    """Returns the numbers and times of one instance, and the facts about its series."""
    return {
        **_series_facts(image.series),
        "InstanceNumber": image.number,
        "AcquisitionNumber": image.number,
        **_date_and_time("Content", image.acquired),
        **_date_and_time("Acquisition", image.acquired),
        "AcquisitionDateTime": f"{image.acquired:%Y%m%d%H%M%S}",
        "TimezoneOffsetFromUTC": f"{image.acquired:%z}"[:5] or None,
        # The device pretends to be calibrated at midnight on the first of each month.
        "DateOfLastCalibration": f"{image.acquired:%Y%m}01",
        "TimeOfLastCalibration": "000000",
    }


def final_facts(
    facts: Attributes,
    outcome: Outcome,
    ended: datetime,
    images: Mapping[Image, Reference],
    spare: Series,
) -> Attributes:
    """Returns the facts for the final N-SET, which lists the `spare` series if it has no images."""
    in_order = sorted(images, key=lambda image: (image.series.number, image.number))
    performed = [
        (series, _references({image: images[image] for image in members}))
        for series, members in groupby(in_order, key=lambda image: image.series)
    ]
    reasons = [_UNSPECIFIED_REASON] if outcome is Outcome.DISCONTINUED else []
    return facts | {
        "PerformedProcedureStepStatus": outcome.value,
        **_date_and_time("PerformedProcedureStepEnd", ended),
        "PerformedProcedureStepDiscontinuationReasonCodeSequence": reasons,
        "PerformedSeriesSequence": [
            facts | _series_facts(series) | references
            for series, references in performed or [(spare, _references({}))]
        ],
    }


def reference(sop_class: str, uid: str) -> Attributes:
    """Returns a sequence item that refers to one SOP instance."""
    return {"ReferencedSOPClassUID": sop_class, "ReferencedSOPInstanceUID": uid}


def _references(images: Mapping[Image, Reference]) -> Attributes:
    return {
        keyword.value: [reference(i.sop_class, i.uid) for i in images if images[i] is keyword]
        for keyword in Reference
    }


def _series_facts(series: Series) -> Attributes:
    return {
        "SeriesInstanceUID": series.uid,
        "SeriesNumber": series.number,
        "SeriesDescription": series.protocol,
        "ProtocolName": series.protocol,
        **_date_and_time("Series", series.started),
    }


def _date_and_time(prefix: str, at: datetime) -> Attributes:
    return {f"{prefix}Date": f"{at:%Y%m%d}", f"{prefix}Time": f"{at:%H%M%S}"}


def _agreed(orders: Sequence[Order]) -> Attributes:
    """Returns the attributes on which all the orders agree."""
    return {
        keyword: value
        for order in orders[:1]
        for keyword, value in order.attributes.items()
        if all(other.attributes.get(keyword) == value for other in orders)
    }


def _valid_issuers(attributes: Attributes) -> Attributes:
    """Returns the attributes with each issuer cut to the one complete item that it may have."""
    valid = dict(attributes)
    for keyword in _ISSUERS:
        for item in valid.pop(keyword, ())[:1]:
            is_complete = all(part in item for part in _UNIVERSAL_ID)
            kept = {key: item[key] for key in item if is_complete or key not in _UNIVERSAL_ID}
            valid[keyword] = [kept]
    return valid


def _other_ids(facts: Attributes) -> list[Attributes]:
    """Returns the patient's other IDs. An older RIS gives them in the retired Other Patient IDs."""
    retired = facts.get("OtherPatientIDs") or []
    items = facts.get("OtherPatientIDsSequence") or [
        {"PatientID": value} for value in ([retired] if isinstance(retired, str) else retired)
    ]
    return [_valid_issuers(item) for item in items if item.get("PatientID")]


def _items(orders: Sequence[Order], sequence: str) -> list[Attributes]:
    items: list[Attributes] = []
    for order in orders:
        items += [item for item in order.attributes.get(sequence, ()) if item not in items]
    return items


def _description(orders: Sequence[Order]) -> str:
    descriptions = dict.fromkeys(order.description for order in orders if order.description)
    return ", ".join(descriptions)[:64].rstrip() or ("Exam" if orders else "Unscheduled exam")


def _age(birth_date: str | None, today: date) -> str | None:
    if not birth_date:
        return None
    born = date.fromisoformat(birth_date)
    months = (today.year - born.year) * 12 + today.month - born.month - (today.day < born.day)
    if not 0 <= months < 12_000:
        return None
    if months >= 24:
        return f"{months // 12:03}Y"
    return f"{months:03}M" if months else f"{(today - born).days:03}D"
