"""Checks MPPS requests against PS3.4 F.7.2.

These rules are independent of the device profiles, so that they can find mistakes in a profile.
"""

from collections.abc import Iterator

from appliance.dicom.attributes import Attributes

# A broken rule, as the status and the Error Comment to answer with.
Violation = tuple[int, str]

_NO_SUCH_ATTRIBUTE, _INVALID_VALUE, _MISSING, _EMPTY = 0x0105, 0x0106, 0x0120, 0x0121
FINAL_STATES = ("COMPLETED", "DISCONTINUED")

# Table F.7.2-1: the type of each required attribute in N-CREATE.
_CREATE = {
    "ScheduledStepAttributesSequence": 1,
    "PatientName": 2,
    "PatientID": 2,
    "PatientBirthDate": 2,
    "PatientSex": 2,
    "ReferencedPatientSequence": 2,
    "PerformedProcedureStepID": 1,
    "PerformedStationAETitle": 1,
    "PerformedStationName": 2,
    "PerformedLocation": 2,
    "PerformedProcedureStepStartDate": 1,
    "PerformedProcedureStepStartTime": 1,
    "PerformedProcedureStepStatus": 1,
    "PerformedProcedureStepDescription": 2,
    "PerformedProcedureTypeDescription": 2,
    "ProcedureCodeSequence": 2,
    "PerformedProcedureStepEndDate": 2,
    "PerformedProcedureStepEndTime": 2,
    "Modality": 1,
    "StudyID": 2,
    "PerformedProtocolCodeSequence": 2,
    "PerformedSeriesSequence": 2,
}
# The attributes that a step must have once it is completed or discontinued.
_FINAL = {
    "PerformedProcedureStepEndDate": 1,
    "PerformedProcedureStepEndTime": 1,
    "PerformedSeriesSequence": 1,
}
_REFERENCE = {"ReferencedSOPClassUID": 1, "ReferencedSOPInstanceUID": 1}
_CODE = {"CodeValue": 1, "CodingSchemeDesignator": 1}
# The attributes that each item of a sequence must have.
_ITEMS = {
    "ScheduledStepAttributesSequence": {
        "StudyInstanceUID": 1,
        "ReferencedStudySequence": 2,
        "AccessionNumber": 2,
        "RequestedProcedureID": 2,
        "RequestedProcedureDescription": 2,
        "ScheduledProcedureStepID": 2,
        "ScheduledProcedureStepDescription": 2,
        "ScheduledProtocolCodeSequence": 2,
    },
    "PerformedSeriesSequence": {
        "PerformingPhysicianName": 2,
        "ProtocolName": 1,
        "OperatorsName": 2,
        "SeriesInstanceUID": 1,
        "SeriesDescription": 2,
        "RetrieveAETitle": 2,
        "ReferencedImageSequence": 2,
        "ReferencedNonImageCompositeSOPInstanceSequence": 2,
    },
    "ReferencedStudySequence": _REFERENCE,
    "ReferencedPatientSequence": _REFERENCE,
    "ReferencedImageSequence": _REFERENCE,
    "ReferencedNonImageCompositeSOPInstanceSequence": _REFERENCE,
    "ScheduledProtocolCodeSequence": _CODE,
    "PerformedProtocolCodeSequence": _CODE,
    "ProcedureCodeSequence": _CODE,
}
_NOT_IN_SET = {
    "ScheduledStepAttributesSequence",
    "PatientName",
    "PatientID",
    "IssuerOfPatientID",
    "PatientBirthDate",
    "PatientSex",
    "ReferencedPatientSequence",
    "AdmissionID",
    "PerformedProcedureStepID",
    "PerformedStationAETitle",
    "PerformedStationName",
    "PerformedLocation",
    "PerformedProcedureStepStartDate",
    "PerformedProcedureStepStartTime",
    "Modality",
    "StudyID",
}


def create_violations(attributes: Attributes) -> Iterator[Violation]:
    """Yield each rule that the attributes of an N-CREATE break."""
    yield from _lacks(attributes, _CREATE)
    if attributes.get("PerformedProcedureStepStatus") != "IN PROGRESS":
        yield _INVALID_VALUE, "A new step must be IN PROGRESS"


def set_violations(step: Attributes, changes: Attributes) -> Iterator[Violation]:
    """Yield each rule that an N-SET would break by making these changes to the step."""
    for keyword in changes:
        if keyword in _NOT_IN_SET:
            yield _NO_SUCH_ATTRIBUTE, f"Not allowed in N-SET: {keyword}"
        elif keyword not in step and keyword != "SpecificCharacterSet":
            yield _NO_SUCH_ATTRIBUTE, f"Not in the N-CREATE: {keyword}"
    status = changes.get("PerformedProcedureStepStatus", "IN PROGRESS")
    if status not in ("IN PROGRESS", *FINAL_STATES):
        yield _INVALID_VALUE, f"No such step status: {status}"
    yield from _lacks(step | changes, _FINAL if status in FINAL_STATES else {})


def _lacks(attributes: Attributes, required: dict[str, int]) -> Iterator[Violation]:
    """Yield a breach for each attribute that is missing, or empty though of Type 1."""
    for keyword, type in required.items():
        if keyword not in attributes:
            yield _MISSING, f"Missing: {keyword}"
        elif type == 1 and not attributes[keyword]:
            yield _EMPTY, f"Empty: {keyword}"
    for keyword, value in attributes.items():
        for item in value if keyword in _ITEMS else ():
            yield from _lacks(item, _ITEMS[keyword])
