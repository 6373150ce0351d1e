"""Attributes whose meaning PS3.3 fixes: issuers, exposure, annotation and ultrasound colour."""

import math
import time
from datetime import date

import numpy as np
import pytest

from appliance.ecg.inputs import open_monitor
from appliance.imaging.picture import Loop, Picture
from appliance.kinds.base import Shot
from appliance.lab.patients import make_order
from appliance.station.planning import Choice
from appliance.station.unspooled_exam import UnspooledExam
from tests.support.bench import PATIENT
from tests.support.devices import choose, run_exam
from tests.support.programs import validation_errors

OID = {"UniversalEntityID": "1.2.3", "UniversalEntityIDType": "ISO"}
ISSUED = {
    "IssuerOfPatientID": "HOSPITAL",
    "IssuerOfPatientIDQualifiersSequence": [OID],
    "IssuerOfAccessionNumberSequence": [
        {"LocalNamespaceEntityID": "RIS", "UniversalEntityID": "9"}
    ],
    "OtherPatientIDsSequence": [
        {"PatientID": "N-1", "IssuerOfPatientID": "STATE", "TypeOfPatientID": "BARCODE"},
        {"IssuerOfPatientID": "An item without an ID"},
    ],
}


@pytest.fixture
def newfoundland(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "NST3:30")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("name", ["cr", "dx"])
def test_generic_follows_current_practice(bench, newfoundland, name):
    choose(bench, "generic")
    bench.hospital.orders = [make_order("A2000", date.today(), "CR", "CHEST", **PATIENT, **ISSUED)]
    run_exam(bench, "A2000", object_type=name)
    [image], [step] = bench.stored(), bench.hospital.mpps.steps.values()
    assert image.IssuerOfPatientID == step["IssuerOfPatientID"] == "HOSPITAL"
    assert image.IssuerOfPatientIDQualifiersSequence[0].UniversalEntityID == "1.2.3"
    for place in (image, image.RequestAttributesSequence[0]):
        assert place.IssuerOfAccessionNumberSequence[0].LocalNamespaceEntityID == "RIS"
    # A universal ID without its type is not valid.
    [scheduled] = step["ScheduledStepAttributesSequence"]
    assert scheduled["IssuerOfAccessionNumberSequence"] == [{"LocalNamespaceEntityID": "RIS"}]
    [other] = image.OtherPatientIDsSequence
    assert [one.value for one in other] == ["N-1", "STATE", "BARCODE"]
    assert image.TimezoneOffsetFromUTC == "-0330"
    assert (image.ViewPosition, image.ViewCodeSequence[0].CodeValue) == ("PA", "272479007")
    deviation = 10 * math.log10(image.ExposureIndex / image.TargetExposureIndex)
    assert image.DeviationIndex == pytest.approx(deviation, abs=0.01) and 0 < deviation < 1
    assert image.BurnedInAnnotation == "NO"
    assert validation_errors(*bench.stored_files()) == []


def test_no_issuer_is_made_up_or_left_without_its_number(bench):
    choose(bench, "generic")
    bench.exam()
    bench.exam("A1001", "A1002")
    unscheduled, grouped = bench.stored()
    assert not [one.keyword for one in unscheduled if "Issuer" in one.keyword]
    assert "IssuerOfAccessionNumberSequence" not in grouped
    assert all(item.IssuerOfAccessionNumberSequence for item in grouped.RequestAttributesSequence)


def test_exposed_area_is_at_the_detector_in_cm_and_in_the_mpps_in_mm(bench):
    choose(bench, "cs1")
    run_exam(bench, object_type="dx", views=["hand", "chest"], images=2)
    [step] = bench.hospital.mpps.steps.values()
    assert [image.ExposedArea for image in bench.stored()] == [[18, 24], [35, 43]]
    assert step["ExposedArea"] == [350, 430]


@pytest.mark.parametrize(
    ("device", "name", "value"),
    [
        *(("generic", name, "NO") for name in ("us", "sc")),
        ("cs1", "cr", "NO"),
        ("mx1", "us", None),
    ],
)
def test_a_drawn_picture_names_no_patient(bench, device, name, value):
    choose(bench, device)
    run_exam(bench, object_type=name)
    assert bench.stored()[0].get("BurnedInAnnotation") == value


@pytest.mark.parametrize(("patient", "value"), [(PATIENT, "YES"), ({"PatientName": "^"}, "NO")])
def test_an_ecg_sheet_names_its_patient_if_it_has_one(bench, patient, value):
    bench.site["station"]["device"] = "ecg-gateway"
    bench.site["devices"] = {"ecg-gateway": {"pixels": {"ecg": {"seconds": 1, "pixels_per_mm": 4}}}}
    exam = UnspooledExam(bench.setup(), Choice(patient=patient), "1")
    [sheet] = exam.build("ecg", Shot(), open_monitor(None))
    assert sheet.facts["BurnedInAnnotation"] == value


def test_flow_has_priority_over_tissue_and_calipers_are_colour(bench):
    choose(bench, "mx1")
    run_exam(bench, views=["carotid-colour", "heart"], images=2)
    flow, plain = bench.stored()
    regions = [(one.RegionDataType, one.RegionFlags) for one in flow.SequenceOfUltrasoundRegions]
    assert regions == [(1, 0b11), (2, 0b10)]
    assert np.ptp(plain.pixel_array, axis=-1).any() and plain.UltrasoundColorDataPresent == 1


@pytest.mark.parametrize("red", [0, 1])
def test_one_coloured_pixel_in_any_frame_of_the_users_loop_counts(bench, red):
    choose(bench, "mx1")
    frames = np.zeros((3, 8, 8, 3), np.uint8)
    frames[1, 4, 4, 0] = red
    picture = Picture(frames[0], 8, "RGB", loop=Loop(3, 40, lambda: iter(frames)))
    bench.exam(picture=picture, object_type="cine")
    assert bench.stored()[0].UltrasoundColorDataPresent == red
