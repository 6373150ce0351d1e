"""Given the same objects, an exam, a site check and a load send the same to a peer."""

import pytest

from appliance.control.requests import FindOrders
from appliance.kinds.base import Shot
from appliance.station.planning import Choice
from tests.support.bench import PATIENT
from tests.support.messages import messages
from tests.support.site_check import check_site
from tests.support.wire import Tap

OBJECTS = {
    "mx1": ("us", "cine", "sc"),
    "cs1": ("cr", "dx"),
    "maxxvue": ("dx",),
    "ecg-gateway": ("ecg",),
    "generic": ("cr", "dx", "us", "cine", "sc", "ecg", "general-ecg"),
}
SMALL = {
    **dict.fromkeys(("cr", "dx", "us", "sc"), "rows = 96, columns = 128"),
    **dict.fromkeys(("ecg", "general-ecg"), "seconds = 2, pixels_per_mm = 4"),
    "cine": "rows = 96, columns = 128, seconds = 0.1",
}
# These must be there or not alike, but their values belong to one station, exam or picture.
VARYING = {
    *("PerformedStationAETitle", "StationName", "PerformedStationName", "DeviceSerialNumber"),
    *("StudyID", "PerformedProcedureStepID", "CommandGroupLength", "PatientName", "PatientID"),
    *("WindowCenter", "WindowWidth", "SmallestImagePixelValue", "LargestImagePixelValue"),
    *("LUTData", "PixelData", "WaveformData"),
    # The serial number again.
    "DetectorID",
}
# A check's patient has these, and a load's has not.
OF_THE_PATIENT = ("PatientBirthDate", "PatientSex", "PatientAge")


def use_objects(bench, device, *names):
    lines = [f'extends = "{device}"', "[objects]"]
    lines += [
        f"{name}.pixels = {{ {SMALL[name]} }}" if name in names else f"{name} = false"
        for name in OBJECTS[device]
    ]
    (bench.folder / "device.toml").write_text("\n".join(lines))
    bench.site["station"]["device"] = "device.toml"
    bench.hospital.commitment.addresses["LOAD0001"] = ("127.0.0.1", bench.port)


def elements(dataset):
    def value(element):
        if element.VR == "SQ":
            return [elements(item) for item in element.value]
        is_uid = element.VR == "UI" and "Class" not in element.keyword
        is_time, is_mfer = (
            element.VR in ("DA", "TM", "DT"),
            element.is_private and element.VR == "OB",
        )
        if is_uid or is_time or is_mfer or element.keyword in VARYING:
            return "empty" if element.is_empty else "some value"
        return str(element.value)

    kept = (one for one in dataset or () if one.keyword not in OF_THE_PATIENT)
    return {f"{one.tag} {one.keyword} {one.VR}": value(one) for one in kept}


def on_the_wire(bench, action):
    """By peer, each association's request, messages and last PDU, and the order across peers."""
    hospital, before = bench.hospital, len(bench.arrivals())
    with Tap(hospital.ris_port) as ris, Tap(hospital.pacs_port) as pacs:
        bench.site["peers"]["ris"]["port"], bench.site["peers"]["pacs"]["port"] = (
            ris.port,
            pacs.port,
        )
        action()
    sent = {
        name: [
            {
                "request": one.request() | {"calling": ""},
                "messages": [
                    (elements(m.command), m.syntax, elements(m.data)) for m in messages(one)
                ],
                "end": one.pdus()[-1][0],
            }
            for one in tap.conversations
        ]
        for name, tap in {"ris": ris, "pacs": pacs}.items()
    }
    return sent | {"order": bench.arrivals()[before:]}


def exam(bench, *shots):
    """All is acquired before delivery starts, so that the associations do not depend on timing."""
    with bench.station(online=False) as station:
        number = station.console.start(Choice(patient=PATIENT))
        for shot in shots:
            station.console.acquire(shot=Shot(shot))
        station.console.end()
        station.go_online()
        assert bench.finish(station, number)["done"]


def query(bench):
    if bench.setup().profile.worklist:
        with bench.daemon():
            assert not bench.ask(FindOrders()).failures


def load(bench, images=1):
    options = ("--devices", 1, "--rate", 1, "--duration", 1, "--images", images, "--json")
    report = bench.cli("load", *options).json()
    assert report["exams"]["started"] == 1
    return report


@pytest.mark.parametrize(
    ("device", "name"), [(device, name) for device in OBJECTS for name in OBJECTS[device]]
)
def test_an_exam_a_check_and_a_load_send_the_same(bench, device, name):
    use_objects(bench, device, name)
    by_exam = on_the_wire(bench, lambda: (query(bench), exam(bench, "still")))
    assert by_exam["order"].count("C-STORE") == 1
    assert len(by_exam["pacs"][0]["messages"][0][2]) > 30
    assert on_the_wire(bench, lambda: load(bench)) == by_exam
    assert on_the_wire(bench, lambda: check_site(bench, "worklist-keys", "exam")) == by_exam


@pytest.mark.parametrize(
    ("device", "names", "series"),
    [
        ("mx1", ("us", "cine", "sc"), [1, 1, 2]),
        ("generic", ("cr", "us", "cine", "sc", "ecg"), [1, 2, 2, 3, 4]),
    ],
)
def test_several_objects_get_the_same_series_in_an_exam_and_a_check(bench, device, names, series):
    use_objects(bench, device, *names)
    by_check = on_the_wire(bench, lambda: check_site(bench, "exam"))
    assert [one.SeriesNumber for one in bench.stored()] == series

    def exam_of_each():
        with bench.station(online=False) as station:
            number = station.console.start(Choice(patient=PATIENT))
            for name in names:
                station.console.acquisition(station.spool.exams.get(number)).acquire(name, Shot())
            station.console.end()
            station.go_online()
            assert bench.finish(station, number)["done"]

    assert on_the_wire(bench, exam_of_each) == by_check


@pytest.mark.parametrize("device", ["cs1", "maxxvue", "ecg-gateway", "generic"])
def test_a_refused_image_is_followed_by_the_same_in_an_exam_and_a_load(bench, device):
    use_objects(bench, device, OBJECTS[device][0])
    bench.site["peers"]["pacs"]["services"] = ["store"]

    def refused_exam():
        with bench.station(online=False) as station:
            number = station.console.start(Choice(patient=PATIENT))
            for _ in range(3):
                station.console.acquire()
            station.console.end()
            station.go_online()
            assert [job["state"] for job in bench.finish(station, number)["queued"]] == ["parked"]

    bench.hospital.faults.switch_on("store-status=C000:1")
    by_exam = on_the_wire(bench, refused_exam)["pacs"]
    sizes = {"cs1": [1, 1, 1], "ecg-gateway": [1, 2]}.get(device, [3])
    assert [len(one["messages"]) for one in by_exam] == sizes
    bench.hospital.faults.switch_on("store-status=C000:1")
    assert on_the_wire(bench, lambda: load(bench, images=3))["pacs"] == by_exam


def test_0111_is_stored_with_a_warning_in_a_load_and_a_check(bench):
    use_objects(bench, "mx1", "us")
    bench.hospital.faults.switch_on("store-status=0111")
    report = load(bench, images=2)
    assert report["done"] and (report["images"]["stored"], report["images"]["refused"]) == (2, 0)
    assert any("status 0111" in words for words in report["warnings"])
    counts = {
        row["operation"]: row["count"] for row in report["operations"] if row["peer"] == "pacs"
    }
    assert counts == {"A-ASSOCIATE": 2, "C-STORE": 2, "A-RELEASE": 2}
    [result] = check_site(bench, "exam").results
    assert result.verdict == "warning" and "counts as stored" in result.findings[0].evidence


def test_a_check_ends_the_mpps_before_commitment_where_the_site_says_so(bench):
    use_objects(bench, "cs1", "cr")
    bench.site["delivery"]["complete_mpps"] = "at-once"
    assert check_site(bench, "exam").passed
    assert bench.arrivals() == ["N-CREATE", "C-STORE", "N-SET", "N-ACTION"]


def test_a_check_keeps_the_findings_from_before_the_peer_failed(bench):
    use_objects(bench, "mx1", "us", "cine")
    bench.site["timeouts"]["reply"] = 0.5
    add = bench.hospital.log.add

    def fall_silent_after_the_first(logged):
        add(logged)
        if logged.message == "C-STORE":
            bench.hospital.faults.switch_on("store-silent")

    bench.hospital.log.add = fall_silent_after_the_first
    bench.hospital.faults.switch_on("store-status=C000:1")
    [result] = check_site(bench, "exam").results
    refused, silent = (one.evidence for one in result.findings)
    assert "status C000" in refused and "did not answer the C-STORE" in silent


def test_a_load_calls_a_peer_that_refuses_its_class_once_in_an_exam(bench):
    use_objects(bench, "cs1", "dx")
    bench.hospital.faults.switch_on("store-refuse-class=1.2.840.10008.5.1.4.1.1.1.1")
    failures = load(bench, images=3)["failures"]
    assert [one["count"] for one in failures if one["peer"] == "pacs"] == [1]
