import signal
import subprocess

import numpy as np
import pytest
from PIL import Image

from tests.support.bench import UNSCHEDULED


@pytest.fixture
def tiny(tmp_path):
    Image.new("L", (8, 6), 7).save(tmp_path / "tiny.png")
    return "--from", tmp_path / "tiny.png"


def test_steps_are_printed_and_the_record_is_kept(bench):
    result = bench.cli("exam", "--accession", "A1004")
    assert (result.code, result.err) == (0, "")
    for step in ("森田^桜", "2010x2446", "stored image 1", "committed 1 image", "MPPS completed"):
        assert step in result.out
    assert "completed, done" in bench.cli("history").out
    record = bench.cli("history", 1).out
    assert (
        f"<- PACS at 127.0.0.1:{bench.hospital.pacs_port}: C-STORE-RSP status 0000 (success)"
        in record
    )
    entries = bench.cli("history", 1, "--json").json()["record"]
    assert [entry["message"] for entry in entries].count("A-ASSOCIATE-RQ") == 6
    assert all(entry["time"] and entry["peer"] for entry in entries if entry["message"])


def test_hospital_down_exits_1_and_flush_delivers_in_order(bench, tiny):
    bench.hospital.close()
    results = [
        bench.cli("exam", *UNSCHEDULED, *tiny, "--images", 2, "--wait", 0.3, "--json")
        for _ in range(2)
    ]
    assert [result.code for result in results] == [1, 1]
    assert "cannot be reached" in results[0].err and "queue flush" in results[0].err
    assert bench.cli("queue", "flush", "--wait", 0.2).code == 1
    assert "store image 2" in bench.cli("queue").out

    bench.hospital.open()
    assert bench.cli("queue", "flush").code == 0
    assert (bench.cli("queue", "--json").json(), bench.spooled()) == ([], [])
    for summary in (result.json() for result in results):
        images = [image["sop_instance_uid"] for image in summary["images"]]
        step = summary["mpps"]["sop_instance_uid"]
        arrivals = [
            (one.message, one.uid)
            for one in bench.hospital.log.seen("N-CREATE", "C-STORE", "N-ACTION", "N-SET")
            if one.uid in (step, *images) or images[0] in str(one.attributes)
        ]
        assert [message for message, _ in arrivals] == [
            "N-CREATE",
            "C-STORE",
            "C-STORE",
            "N-ACTION",
            "N-SET",
        ]
        assert [uid for _, uid in arrivals[1:3]] == images


def test_wait_0_only_queues(bench, tiny):
    assert bench.cli("exam", *UNSCHEDULED, *tiny, "--wait", 0).code == 1
    assert bench.hospital.log.seen() == []
    assert [job["kind"] for job in bench.cli("queue", "--json").json()] == [
        "mpps-create",
        "store",
        "commit",
    ]


def test_a_wrong_ae_title_ends_the_wait_and_a_mended_one_delivers(bench, tiny):
    bench.site["peers"]["pacs"]["ae_title"] = "PAX"
    result = bench.cli("exam", *UNSCHEDULED, *tiny, "--wait", 600)
    assert result.code == 1
    assert f"127.0.0.1:{bench.hospital.pacs_port} rejected the called AE title 'PAX'" in result.err
    bench.site["peers"]["pacs"]["ae_title"] = "PACS"
    assert bench.cli("queue", "flush").code == 0
    assert bench.arrivals() == ["N-CREATE", "C-STORE", "N-ACTION", "N-SET"]


def test_a_wait_that_ends_before_the_report_says_what_the_pacs_needs(bench, tiny):
    bench.hospital.faults.switch_on("commit-never")
    bench.site["timeouts"]["commit_hold"] = 600
    process = subprocess.Popen(
        bench.command("exam", *UNSCHEDULED, *tiny), stderr=subprocess.PIPE, text=True
    )
    bench.hospital.log.wait_for("N-ACTION")
    process.send_signal(signal.SIGINT)
    assert f"'STANDIN' at 127.0.0.1:{bench.port}" in process.communicate()[1]
    assert process.returncode == 1


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_an_exam_that_is_cut_off_loses_no_image_and_leaves_no_mpps_open(bench, tiny, how):
    command = bench.command("exam", *UNSCHEDULED, *tiny, "--images", 100_000)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if "Acquired image 5" in line)
        process.send_signal(how)
        acknowledged = 5 + process.stdout.read().count("Acquired image")
    assert bench.cli("queue", "flush").code == 0
    [step] = bench.hospital.mpps.steps.values()
    assert step["PerformedProcedureStepStatus"] == "DISCONTINUED"
    listed = step["PerformedSeriesSequence"][0]["ReferencedImageSequence"]
    assert len(listed) == len(bench.stored_files()) >= acknowledged


def test_a_parked_image_waits_for_retry(bench, tiny):
    bench.hospital.faults.switch_on("store-status=C000:1")
    result = bench.cli("exam", *UNSCHEDULED, *tiny)
    [job] = bench.cli("queue", "--json").json()
    assert result.code == 1 and f"standin queue retry {job['id']}" in result.err
    assert bench.cli("queue", "flush").code == 1
    assert bench.cli("queue", "retry", job["id"]).code == 0
    assert len(bench.stored()) == 1


def test_dropped_work_keeps_its_image_which_send_can_deliver(bench, tiny):
    bench.cli("exam", *UNSCHEDULED, *tiny, "--wait", 0)
    assert bench.cli("queue", "drop").code == bench.cli("queue", "drop", 99).code == 2
    assert bench.cli("queue", "drop", "--exam", 1).code == 0
    assert bench.cli("queue", "--json").json() == []
    assert "not all delivered" in bench.cli("history").out
    assert bench.cli("send", bench.state / "undelivered").code == 0
    assert bench.arrivals() == ["C-STORE"]


def test_a_nearly_full_disk_starts_no_exam(bench):
    bench.site["delivery"]["keep_free_mb"] = 10**9
    result = bench.cli("exam", *UNSCHEDULED)
    assert result.code == 1 and "disk is nearly full" in result.err
    assert bench.arrivals() == []


def test_a_seed_repeats_the_pixels_of_each_image(bench):
    for _ in range(2):
        assert bench.cli("exam", *UNSCHEDULED, "--images", 2, "--seed", 3).code == 0
    a, b, c, d = (image.pixel_array for image in bench.stored())
    assert np.array_equal(a, c) and np.array_equal(b, d) and not np.array_equal(a, b)


def test_discontinue_and_append(bench, tiny):
    first = bench.cli("exam", "--accession", "A1001", "--images", 0, "--discontinue", "--json")
    second = bench.cli("exam", "--append", 1, *tiny, "--json")
    assert (first.code, first.json()["status"]) == (0, "DISCONTINUED")
    assert (second.code, second.json()["kind"]) == (0, "appended")
    assert first.json()["study_instance_uid"] == second.json()["study_instance_uid"]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ((), 2, "Say whose exam it is"),
        (("--accession", "A1001", *UNSCHEDULED), 2, "in one way"),
        (("--patient-id", "1"), 2, "needs the patient's name"),
        (("--accession", "A1001", "--from", "nowhere.png"), 2, "nowhere.png does not exist"),
        (("--accession", "A1001", "--object", "mr"), 2, "makes no 'mr' object"),
        (("--accession", "A1001", "--images", -1), 2, "--images"),
        (("--append", 7), 2, "There is no exam 7"),
        (("--accession", "A100*"), 1, "no order with the accession number 'A100*'"),
    ],
)
def test_nothing_is_started_on_bad_input(bench, arguments, code, words):
    result = bench.cli("exam", *arguments)
    assert (result.code, result.out) == (code, "")
    assert words in result.err
    assert bench.arrivals() == []
