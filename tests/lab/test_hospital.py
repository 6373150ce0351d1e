"""The hospital as a stranger's client meets it."""

import pytest
from pydicom.dataset import Dataset
from pynetdicom import AE

from appliance.errors import InputError
from appliance.lab.faults import Faults
from appliance.lab.matching import matches

MPPS = "1.2.840.10008.3.1.2.3.3"


def dataset(**values):
    result = Dataset()
    result.update({keyword: value for keyword, value in values.items() if value is not ...})
    return result


def creation(**changes):
    """`...` leaves an attribute out."""
    empty = (
        *("AccessionNumber", "RequestedProcedureID", "RequestedProcedureDescription"),
        *("ScheduledProcedureStepID", "ScheduledProcedureStepDescription"),
        *("ReferencedStudySequence", "ScheduledProtocolCodeSequence"),
    )
    scheduled = dataset(StudyInstanceUID="1.2.3", **dict.fromkeys(empty))
    values = dict.fromkeys(
        (
            *("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "StudyID"),
            *("ReferencedPatientSequence", "PerformedStationName", "PerformedLocation"),
            *("PerformedProcedureStepDescription", "PerformedProcedureTypeDescription"),
            *("PerformedProcedureStepEndDate", "PerformedProcedureStepEndTime"),
            *("ProcedureCodeSequence", "PerformedProtocolCodeSequence", "PerformedSeriesSequence"),
        )
    ) | {
        "ScheduledStepAttributesSequence": [scheduled],
        "PerformedProcedureStepID": "1",
        "PerformedStationAETitle": "OTHER",
        "PerformedProcedureStepStartDate": "20261221",
        "PerformedProcedureStepStartTime": "0930",
        "PerformedProcedureStepStatus": "IN PROGRESS",
        "Modality": "CR",
    }
    return dataset(**values | changes)


def completion(**changes):
    empty = dict.fromkeys(
        (
            *("PerformingPhysicianName", "OperatorsName", "SeriesDescription", "RetrieveAETitle"),
            *("ReferencedImageSequence", "ReferencedNonImageCompositeSOPInstanceSequence"),
        )
    )
    values = {
        "PerformedProcedureStepStatus": "COMPLETED",
        "PerformedProcedureStepEndDate": "20261221",
        "PerformedProcedureStepEndTime": "0940",
        "PerformedSeriesSequence": [dataset(ProtocolName="P", SeriesInstanceUID="1.2.4", **empty)],
    }
    return dataset(**values | changes)


@pytest.fixture
def ris(hospital):
    ae = AE("OTHER")
    ae.add_requested_context(MPPS)
    association = ae.associate("127.0.0.1", hospital.ris_port, ae_title="RIS")
    yield association
    association.release()


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({}, 0),
        ({"PatientSex": ...}, 0x0120),
        ({"Modality": ""}, 0x0121),
        ({"ScheduledStepAttributesSequence": []}, 0x0121),
        ({"ScheduledStepAttributesSequence": [dataset(StudyInstanceUID="1.2")]}, 0x0120),
        ({"PerformedProcedureStepStatus": "COMPLETED"}, 0x0106),
    ],
)
def test_create(ris, hospital, changes, status):
    assert ris.send_n_create(creation(**changes), MPPS, "1.2.9")[0].Status == status
    assert bool(hospital.mpps.steps) == (status == 0)


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({}, 0),
        ({"PatientName": "Other"}, 0x0105),
        ({"CommentsOnThePerformedProcedureStep": "Never created"}, 0x0105),
        ({"PerformedProcedureStepStatus": "DONE"}, 0x0106),
        ({"PerformedProcedureStepEndTime": ...}, 0x0121),
        ({"PerformedSeriesSequence": []}, 0x0121),
        ({"PerformedSeriesSequence": [dataset(SeriesInstanceUID="1.2")]}, 0x0120),
    ],
)
def test_set(ris, hospital, changes, status):
    ris.send_n_create(creation(), MPPS, "1.2.9")
    assert ris.send_n_set(completion(**changes), MPPS, "1.2.9")[0].Status == status
    expected = "IN PROGRESS" if status else "COMPLETED"
    assert hospital.mpps.steps["1.2.9"]["PerformedProcedureStepStatus"] == expected


def test_a_step_is_created_once_and_finished_once(ris):
    assert ris.send_n_set(completion(), MPPS, "1.2.9")[0].Status == 0x0112
    assert [ris.send_n_create(creation(), MPPS, "1.2.9")[0].Status for _ in range(2)] == [0, 0x0111]
    first, second = (ris.send_n_set(completion(), MPPS, "1.2.9")[0] for _ in range(2))
    assert (first.Status, second.Status, second.ErrorID) == (0, 0x0110, 0xA710)


@pytest.mark.parametrize(
    ("keyword", "wanted", "held", "expected"),
    [
        ("PatientName", "doe*", "Doe^Jane", True),
        ("PatientName", "山田*", "Yamada=山田^太郎", True),
        ("PatientID", "A?", "A12", False),
        ("PatientID", "[A]", "A", False),
        ("PatientBirthDate", "19700101-", "19700101", True),
        ("PatientBirthDate", "-19691231", "19700101", False),
        ("PatientBirthDate", "-19691231", "", False),
        ("PatientBirthTime", "09-10", "103000", True),
        ("StudyInstanceUID", ["1.2", "1.3"], "1.3", True),
    ],
)
def test_matching(keyword, wanted, held, expected):
    assert matches({keyword: wanted}, {keyword: held}) == expected


@pytest.mark.parametrize(
    "switch", ["store-sloww", "store-status=xyz", "store-abort=1", "store-abort:x"]
)
def test_a_wrong_switch_is_refused(switch):
    with pytest.raises(InputError, match=r"Did you mean|Write it like"):
        Faults(switch)
