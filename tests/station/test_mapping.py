"""From the order to the images and the MPPS, for each kind of exam."""

import pytest

from appliance.errors import InputError


@pytest.fixture
def generic(bench):
    bench.site["station"]["device"] = "generic"
    return bench


def steps(bench):
    return list(bench.hospital.mpps.steps.values())


def test_scheduled(generic):
    generic.exam("A1001")
    [image], [step] = generic.stored(), steps(generic)
    [scheduled], [request] = (
        step["ScheduledStepAttributesSequence"],
        image.RequestAttributesSequence,
    )
    patient = {
        "PatientName": "Example^Ann",
        "PatientID": "LAB-001",
        "PatientBirthDate": "19710304",
        "PatientSex": "F",
    }
    for keyword, value in patient.items():
        assert image.get(keyword) == step[keyword] == value
    ordered = scheduled["ReferencedStudySequence"][0]["ReferencedSOPInstanceUID"]
    assert image.StudyInstanceUID == scheduled["StudyInstanceUID"] == ordered
    assert image.ReferencedStudySequence[0].ReferencedSOPInstanceUID == ordered
    assert image.AccessionNumber == scheduled["AccessionNumber"] == "A1001"
    assert request.RequestedProcedureID == scheduled["RequestedProcedureID"] == "R-A1001"
    assert request.ScheduledProcedureStepID == scheduled["ScheduledProcedureStepID"] == "S-A1001"
    assert request.ScheduledProtocolCodeSequence[0].CodeValue == "P-CHEST"
    assert scheduled["ScheduledProtocolCodeSequence"][0]["CodeValue"] == "P-CHEST"
    assert image.StudyID == step["StudyID"] == "R-A1001"
    assert (
        image.ProcedureCodeSequence[0].CodeValue
        == step["ProcedureCodeSequence"][0]["CodeValue"]
        == "CHEST"
    )
    for part in ("ID", "StartDate", "StartTime", "Description"):
        assert (
            image.get(f"PerformedProcedureStep{part}")
            == step[f"PerformedProcedureStep{part}"]
            != ""
        )
    [step_uid] = generic.hospital.mpps.steps
    assert image.ReferencedPerformedProcedureStepSequence[0].ReferencedSOPInstanceUID == step_uid


def test_unscheduled(generic):
    assert generic.exam()["kind"] == "unscheduled"
    [image], [step] = generic.stored(), steps(generic)
    [scheduled] = step["ScheduledStepAttributesSequence"]
    assert scheduled.pop("StudyInstanceUID") == image.StudyInstanceUID
    assert not any(scheduled.values())
    assert (image.PatientName, image.AccessionNumber) == ("Test^Tess", "")
    assert image.StudyID == step["StudyID"] != ""
    assert step["ProcedureCodeSequence"] == []
    for keyword in (
        "RequestAttributesSequence",
        "ReferencedStudySequence",
        "ProcedureCodeSequence",
    ):
        assert keyword not in image


def test_grouped(generic):
    assert generic.exam("A1001", "A1002")["kind"] == "grouped"
    [image], [step] = generic.stored(), steps(generic)
    scheduled = step["ScheduledStepAttributesSequence"]
    ordered = [item.ReferencedSOPInstanceUID for item in image.ReferencedStudySequence]
    assert len(set(ordered)) == 2 and image.StudyInstanceUID not in ordered
    assert [item["StudyInstanceUID"] for item in scheduled] == [image.StudyInstanceUID] * 2
    assert [item["AccessionNumber"] for item in scheduled] == ["A1001", "A1002"]
    assert image.AccessionNumber == ""
    assert [item.ScheduledProcedureStepID for item in image.RequestAttributesSequence] == [
        "S-A1001",
        "S-A1002",
    ]
    assert image.StudyID == step["StudyID"] and not image.StudyID.startswith("R-")


def test_two_steps_of_one_procedure_stay_in_its_study(generic):
    order = generic.hospital.worklist._orders()[0]
    [step] = order["ScheduledProcedureStepSequence"]
    second = order | {"ScheduledProcedureStepSequence": [step | {"ScheduledProcedureStepID": "S2"}]}
    generic.hospital.orders = [order, second]
    generic.exam("A1001")
    [image] = generic.stored()
    assert (image.StudyInstanceUID, image.AccessionNumber) == (order["StudyInstanceUID"], "A1001")
    assert len(image.RequestAttributesSequence) == 2


def test_orders_of_two_patients_are_not_grouped(bench):
    with pytest.raises(InputError, match=r"one patient.*LAB-001.*LAB-002"):
        bench.exam("A1001", "A1003")
    assert bench.arrivals() == []


@pytest.mark.parametrize("again", [{"append_to": 1}, {}], ids=["by number", "by the same order"])
def test_appended(bench, again):
    bench.exam("A1001")
    assert bench.exam(*(() if again else ("A1001",)), **again)["kind"] == "appended"
    first, second = bench.stored()
    for keyword in ("StudyInstanceUID", "StudyID", "StudyDate", "StudyTime", "AccessionNumber"):
        assert first.get(keyword) == second.get(keyword)
    assert (first.SeriesNumber, second.SeriesNumber) == (1, 2)
    performed = [step["PerformedSeriesSequence"] for step in steps(bench)]
    assert [[item["SeriesInstanceUID"] for item in series] for series in performed] == [
        [first.SeriesInstanceUID],
        [second.SeriesInstanceUID],
    ]
    assert first.SeriesInstanceUID != second.SeriesInstanceUID


@pytest.mark.parametrize("device", ["cs1", "generic"])
@pytest.mark.parametrize(("images", "abandon"), [(0, True), (0, False), (1, True)])
def test_abandoned_or_empty(bench, device, images, abandon):
    bench.site["station"]["device"] = device
    assert bench.exam("A1001", images=images, abandon=abandon)["done"]
    [step] = steps(bench)
    assert step["PerformedProcedureStepStatus"] == "DISCONTINUED"
    [series] = step["PerformedSeriesSequence"]
    assert len(series["ReferencedImageSequence"]) == len(bench.stored()) == images
    reasons = step.get("PerformedProcedureStepDiscontinuationReasonCodeSequence", [])
    assert [code["CodeValue"] for code in reasons] == (["110513"] if device == "generic" else [])


@pytest.mark.parametrize(
    ("device", "accession", "charset"),
    [
        ("cs1", "A1001", None),
        ("cs1", "A1003", "ISO_IR 100"),
        ("cs1", "A1004", ["", "ISO 2022 IR 87"]),
        ("cs1", "A1005", ["ISO 2022 IR 13", "ISO 2022 IR 87"]),
        ("generic", "A1006", "ISO_IR 192"),
    ],
)
def test_the_orders_character_set_is_kept(bench, device, accession, charset):
    bench.site["station"]["device"] = device
    summary = bench.exam(accession)
    [image] = bench.stored()
    assert image.get("SpecificCharacterSet") == charset
    assert image.PatientName == steps(bench)[0]["PatientName"] == summary["patient_name"]
    assert bench.said("warning") == ""


def test_text_that_the_device_cannot_hold_is_never_changed_silently(bench):
    bench.exam("A1006")
    assert bench.stored()[0].PatientName == steps(bench)[0]["PatientName"] == "??cka^?aneta"
    assert bench.said("warning").count("PatientName has 'Ł', 'ę', 'Ż'") == 1


def test_the_site_can_fix_the_character_set(generic):
    generic.site["station"]["charset"] = "ISO_IR 192"
    generic.exam("A1004")
    assert "森田".encode() in generic.stored_files()[0].read_bytes()


def test_an_order_for_another_modality_is_performed_with_a_warning(bench):
    assert bench.exam("A1007")["done"]
    assert "is for US. A real device that asks for CR would not see it" in bench.said("warning")
