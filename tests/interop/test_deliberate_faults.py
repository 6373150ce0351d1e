"""Each deliberate fault does on the wire what it says, as DCMTK and Orthanc see it."""

import time

import numpy as np
import pydicom
import pytest

from appliance.tui.connection import DaemonConnection
from tests.support.bench import UNSCHEDULED, delivered
from tests.support.devices import choose, run_exam
from tests.support.programs import run, validation_errors
from tests.support.screen import journey, screen
from tests.support.servers import orthanc, storescp
from tests.support.wire import Tap

P_DATA, ABORT, LAST_OF_DATA = 4, 7, 2


@pytest.fixture
def site(bench):
    choose(bench, "cs1")
    return bench


def received(site, *faults, accession="A1001", options=(), **more):
    """The files that storescp wrote, one for each C-STORE, and what passed on the way there."""
    folder = site.folder / "scp"
    with storescp(folder, "+uf", *options) as peer, Tap(peer["port"]) as tap:
        site.site["peers"]["pacs"] = peer | {"port": tap.port}
        summary = run_exam(site, accession, deliberate_faults=faults, **more)
    assert summary["done"]
    return sorted(folder.iterdir(), key=lambda path: path.stat().st_mtime_ns), tap, summary


def test_abort_comes_in_mid_image_and_the_image_follows_whole(site):
    files, tap, summary = received(site, "abort-mid-image", images=2)
    cut, whole = (one.pdus() for one in tap.conversations[:2])
    assert [kind for kind, _ in cut[-2:]] == [P_DATA, ABORT]
    sizes = [sum(len(body) for kind, body in one if kind == P_DATA) for one in (cut, whole)]
    assert not any(body[5] == LAST_OF_DATA for kind, body in cut if kind == P_DATA)
    assert 0.2 < sizes[0] / sizes[1] < 0.55
    assert sum(one.pdus()[-1][0] == ABORT for one in tap.conversations) == 1
    assert len(files) == 2 and validation_errors(*files) == []
    assert np.array_equal(pydicom.dcmread(files[0]).pixel_array, summary["pictures"][0].pixels)


@pytest.mark.parametrize(("device", "options"), [("cs1", ()), ("cs1", ("+xs",)), ("mx1", ("+xb",))])
def test_a_duplicate_uid_has_another_picture(site, device, options):
    choose(site, device)
    files, *_ = received(site, "duplicate-uid", options=options)
    for file in files:
        run("dcmdjpeg", file, file)
    first, twin = sorted(
        map(pydicom.dcmread, files),
        key=lambda one: "ImageComments" in one and "duplicate" in one.ImageComments,
    )
    assert first.SOPInstanceUID == twin.SOPInstanceUID
    assert set(np.unique(first.pixel_array.astype(int) + twin.pixel_array)) == {
        2**first.BitsStored - 1
    }


def test_a_peer_that_refuses_the_duplicate_is_quoted_and_the_exam_ends(site):
    site.hospital.faults.switch_on("store-fail-duplicate")
    assert run_exam(site, deliberate_faults=("duplicate-uid",))["done"]
    assert "under the UID of image 1. PACS at" in site.said("warning")
    assert "answered it with status C000" in site.said("warning")


def test_the_images_have_a_wrong_id_and_the_mpps_has_the_right_one(site):
    [file], *_ = received(site, "wrong-patient-id=X-9")
    assert pydicom.dcmread(file).PatientID == "X-9"
    assert [step["PatientID"] for step in site.hospital.mpps.steps.values()] == ["LAB-001"]


def test_a_wrong_character_set_garbles_the_name_in_orthanc(site):
    with orthanc(site.folder / "o", site.port) as pacs:
        site.site["peers"]["pacs"] = pacs.peer
        assert run_exam(site, "A1003", deliberate_faults=("wrong-charset",))["done"]
        listed = pacs.get("/series?expand") + pacs.get("/patients?expand")
    assert (
        "MÃ¼ller-LefÃ¨vre^JÃ¶rg" in listed.decode("unicode_escape")
        or "MÃ¼ller-LefÃ¨vre^JÃ¶rg" in listed.decode()
    )


def test_a_missing_attribute_is_the_only_error(site):
    [file], *_ = received(site, "missing-attribute=Modality")
    errors = validation_errors(file)
    assert errors and all("Modality" in error for error in errors)


@pytest.mark.parametrize("keyword", ["Rows", "PixelData", "LossyImageCompression", "KVP"])
def test_any_attribute_can_be_missing_from_a_compressed_image(site, keyword):
    choose(site, "mx1")
    [file], *_ = received(site, f"missing-attribute={keyword}", options=("+xy",))
    image = pydicom.dcmread(file)
    assert image.file_meta.TransferSyntaxUID.is_compressed and keyword not in image
    assert ("does nothing" in site.said("warning")) == (keyword == "KVP")


def test_a_peer_that_hangs_up_on_the_duplicate_gets_the_other_images(site):
    choose(site, "maxxvue")
    site.hospital.log._observer = lambda seen: (
        len(site.hospital.log.seen("C-STORE")) == 2
        and seen.message == "C-STORE"
        and site.hospital.faults.switch_on("store-lose-reply:1")
    )
    assert run_exam(site, images=2, deliberate_faults=("duplicate-uid",))["done"]
    assert "closed the connection" in site.said("warning") and len(site.stored()) == 2
    assert len(site.hospital.log.seen("C-STORE")) == 3


def test_a_slow_exam_that_is_dropped_holds_up_no_other(site):
    site.site["peers"]["ris"]["services"] = ["worklist"]
    site.site["devices"] = {}
    with site.daemon():
        assert site.cli("exam", *UNSCHEDULED, "--fault", "slow-link=64", "--wait", 0).code == 1
        site.wait_to_hear("Computed Radiography Image Storage 1.2")
        assert site.cli("queue", "drop", "--exam", 1).code == 0
        assert site.cli("exam", *UNSCHEDULED).code == 0
    assert len(site.stored()) == 1


def test_orthanc_refuses_an_image_without_its_study_and_the_right_one_is_kept(site):
    with orthanc(site.folder / "o", site.port) as pacs:
        site.site["peers"]["pacs"] = pacs.peer
        result = site.cli(
            "exam", *UNSCHEDULED, "--fault", "Missing-Attribute = (0020,000D)", "--wait", 2
        )
    assert result.code == 1 and "The images lack StudyInstanceUID" in result.err
    assert "image 1" in result.err
    assert pydicom.dcmread(site.spooled()[0]).StudyInstanceUID


def test_an_mpps_that_is_never_closed(site):
    summary = site.cli("exam", "--accession", "A1001", "--fault", "mpps-never-closed", "--json")
    assert summary.code == 0 and summary.json()["mpps"]["peers"] == {"ris": "left-open"}
    assert summary.json()["deliberate_faults"] == ["mpps-never-closed"]
    assert site.arrivals() == ["N-CREATE", "C-STORE", "N-ACTION"]
    record = site.cli("history", 1).out
    assert "with deliberate faults" in record and "Deliberate fault 'mpps-never-closed'" in record


def test_images_come_before_the_mpps_also_after_a_restart(site):
    with site.station(online=False) as station:
        exam = site.perform(station, "A1001", images=3, deliberate_faults=("images-before-mpps",))
    with site.station() as station:
        assert site.finish(station, exam)["done"]
    steps = [name for name in site.arrivals() if name != "N-ACTION"]
    assert steps == ["C-STORE"] * 3 + ["N-CREATE", "N-SET"]


def test_a_slow_link_never_beats_its_rate(site):
    site.site["timeouts"] = {"write": 0.5}
    started = time.monotonic()
    [file], *_ = received(site, "slow-link=100")
    assert time.monotonic() - started > file.stat().st_size * 8 / 100_000 > 1.5
    assert validation_errors(file) == []


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("slow-lnk", "Did you mean 'slow-link'?"),
        ("slow-link=1.5M", "a whole number of kbit/s"),
        ("duplicate-uid=2", "takes no value"),
        ("missing-attribute=Modalty", "Did you mean 'Modality'?"),
        ("mpps-never-closed", "this device has no mpps service"),
    ],
)
def test_a_fault_that_cannot_be_is_refused_before_the_exam(site, fault, words):
    choose(site, "mx1")
    result = site.cli("exam", *UNSCHEDULED, "--fault", fault)
    assert result.code == 2 and words in result.err
    assert site.arrivals() == []


@journey
async def test_the_screen_sets_faults_for_the_buttons_until_a_restart(site):
    with site.daemon():
        async with screen(DaemonConnection(site.state)) as user:
            await user.sees("A1001")
            await user.keys("5", "f", *["right"] * 4, "space", "down", "ctrl+u", *"W1", "enter")
            await user.sees("On purpose (page 5): wrong-patient-id=W1")
        site.press("exam", "acquire", "exam")
        assert site.until(delivered).exam.deliberate_faults == ("wrong-patient-id=W1",)
        assert site.cli("exam", *UNSCHEDULED).code == 0
    assert [image.PatientID for image in site.stored()] == ["W1", "T-1"]
    with site.daemon():
        assert site.status().station.deliberate_faults == ()
