"""What follows an instance that a peer does not take."""

import shutil

import pytest

from appliance.kinds.base import Shot
from appliance.station.planning import Choice
from tests.support.bench import PATIENT
from tests.support.devices import choose
from tests.support.messages import per_association
from tests.support.wire import Tap

RELEASE_REQUEST, CINE = 5, "1.2.840.10008.5.1.4.1.1.3.1"


@pytest.fixture
def tap(bench):
    with Tap(bench.hospital.pacs_port) as running:
        bench.site["peers"]["pacs"] |= {"port": running.port, "services": ["store"]}
        yield running


@pytest.mark.parametrize(
    ("device", "status", "sizes"),
    [
        ("ecg-gateway", "C000", [1, 1]),
        ("ecg-gateway", "A700", [1, 1]),
        ("generic", "C000", [2]),
        ("generic", "A700", [1, 1]),
    ],
)
def test_send_ends_the_association_where_the_device_does(
    bench, tap, real_files, device, status, sizes
):
    files = [shutil.copy(real_files / "SC_rgb.dcm", bench.folder / name) for name in "ab"]
    bench.site["station"]["device"] = device
    bench.hospital.faults.switch_on(f"store-status={status}:1")
    result = bench.cli("send", *files, "--json")
    assert [(one["stored"], one["status"]) for one in result.json()] == [
        (False, status),
        (True, "0000"),
    ]
    assert list(map(len, per_association(tap))) == sizes
    assert {one.pdus()[-1][0] for one in tap.conversations} == {RELEASE_REQUEST}


def test_a_refused_class_does_not_end_the_association_of_the_rest(bench, tap):
    choose(bench, "generic")
    bench.hospital.faults.switch_on(f"store-refuse-class={CINE}")
    with bench.station(online=False) as station:
        exam = station.console.start(Choice(patient=PATIENT, object_type="us"))
        for shot in ("still", "loop", "capture"):
            station.console.acquire(shot=Shot(shot))
        station.console.end()
        station.go_online()
        [job] = bench.finish(station, exam)["queued"]
    assert (job["state"], job["attempts"]) == ("refused", 1)
    assert "does not take Ultrasound Multi-frame Image Storage" in job["problem"]
    assert per_association(tap) == [["C-STORE", "C-STORE"]]
    assert tap.conversations[0].pdus()[-1][0] == RELEASE_REQUEST
