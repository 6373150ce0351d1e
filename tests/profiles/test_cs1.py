"""The CS-1 on the wire. Expected values come from its statement, not from its profile."""

import re

from tests.support.wire import Tap

ILE = "1.2.840.10008.1.2"


def test_each_association(bench):
    peers = bench.site["peers"]
    with Tap(bench.hospital.ris_port) as ris, Tap(bench.hospital.pacs_port) as pacs:
        peers["ris"]["port"], peers["pacs"]["port"] = ris.port, pacs.port
        bench.exam("A1001")
    requests = [one.request() for one in ris.conversations + pacs.conversations]
    assert [request.pop("contexts") for request in requests] == [
        [("1.2.840.10008.5.1.4.31", [ILE])],
        [("1.2.840.10008.3.1.2.3.3", [ILE])],
        [("1.2.840.10008.3.1.2.3.3", [ILE])],
        [("1.2.840.10008.5.1.4.1.1.1", [ILE, f"{ILE}.1", f"{ILE}.2", f"{ILE}.4.57"])],
        [("1.2.840.10008.1.20.1", [ILE])],
    ]
    assert [request.pop("called") for request in requests] == ["RIS"] * 3 + ["PACS"] * 2
    for request in requests:
        assert request == {
            "calling": "STANDIN",
            "application_context": "1.2.840.10008.3.1.1.1",
            "max_pdu": 65536,
            "class_uid": "1.2.392.200036.9107.500.303",
            "version_name": "KC_CS1_1.20",
            "other_items": [],
        }


def test_uid_formulas(bench):
    bench.site["station"]["serial_number"] = "0423"
    bench.exam()
    [image], root = bench.stored(), "1.2.392.200036.9107.500"
    assert image.StudyInstanceUID == f"{root}.11{image.StudyID}"
    assert image.SeriesInstanceUID == f"{root}.303.423.{image.StudyID}.121"
    moment = f"{image.ContentDate}.{int(image.ContentTime)}"
    assert re.fullmatch(rf"{root}\.303\.423\.{moment}\.10\d+", image.SOPInstanceUID)
    assert (image.DeviceSerialNumber, len(image.SoftwareVersions)) == ("0423", 4)


def test_a_scheduled_exam_keeps_the_orders_study_uid_but_not_its_id(bench):
    bench.exam("A1001")
    [image], [step] = bench.stored(), bench.hospital.mpps.steps.values()
    assert image.StudyInstanceUID.startswith("2.25.")
    assert re.fullmatch(r"\d{16}", image.StudyID) and step["StudyID"] == image.StudyID
    for unlisted in (
        "ReferencedStudySequence",
        "ProcedureCodeSequence",
        "SeriesDate",
        "ReferencedPerformedProcedureStepSequence",
    ):
        assert unlisted not in image


def test_the_query(bench):
    bench.exam("A1001")
    query = bench.hospital.log.seen("C-FIND")[0].attributes
    [step] = query["ScheduledProcedureStepSequence"]
    assert (query["AccessionNumber"], step["Modality"]) == ("A1001", "CR")
    assert step["ScheduledProcedureStepStartDate"] == ""
    assert query["NamesOfIntendedRecipientsOfResults"] == ""
    assert set(query["ReferencedStudySequence"][0]) == {
        "ReferencedSOPClassUID",
        "ReferencedSOPInstanceUID",
    }


def test_it_can_match_on_the_scheduled_station_name(bench):
    bench.site["worklist"]["station_name"] = "ROOM1"
    assert bench.cli("worklist", "--json").json() == []
    [step] = bench.hospital.log.seen("C-FIND")[0].attributes["ScheduledProcedureStepSequence"]
    assert step["ScheduledStationName"] == "ROOM1"
