"""Commands go through a running daemon, and give what they give alone."""

import signal
import subprocess

import numpy as np
import pytest
from PIL import Image

from tests.support.bench import UNSCHEDULED, delivered, run_command


@pytest.fixture
def noise(tmp_path):
    pixels = np.random.default_rng(1).integers(0, 65536, (300, 200), np.uint16)
    Image.fromarray(pixels).save(tmp_path / "noise.png")
    return pixels, ("--from", tmp_path / "noise.png")


def test_an_exam_from_the_users_file(bench, noise):
    with bench.daemon():
        result = bench.cli("exam", "--accession", "A1004", *noise[1], "--images", 2)
        assert (result.code, result.err) == (0, "")
        for step in ("森田^桜", "200x300", "committed 2 images", "Exam 1 is done"):
            assert step in result.out
        assert delivered(bench.status())
    assert all(np.array_equal(image.pixel_array, noise[0]) for image in bench.stored())
    assert bench.arrivals() == ["N-CREATE", "C-STORE", "C-STORE", "N-ACTION", "N-SET"]


def test_the_same_answers_with_and_without_it(bench):
    bench.hospital.faults.switch_on("store-status=C000")
    bench.cli("exam", *UNSCHEDULED)
    commands = [
        ("worklist",),
        ("worklist", "--json", "--patient-name", "M*"),
        ("worklist", "--date", "soon"),
        ("history", "1"),
        ("history", "7"),
        ("queue", "--json"),
        ("echo", "pax"),
        ("exam", "--accession", "none"),
    ]
    alone = [bench.cli(*command) for command in commands]
    assert [result.code for result in alone] == [0, 0, 2, 0, 2, 0, 2, 1]
    with bench.daemon():
        assert [bench.cli(*command) for command in commands] == alone


def test_retry_drop_echo_and_send(bench):
    bench.hospital.faults.switch_on("store-status=C000:2")
    with bench.daemon() as daemon:
        assert bench.cli("exam", *UNSCHEDULED, "--images", 2).code == 1
        first, second = (job["id"] for job in bench.cli("queue", "--json").json())
        assert "Dropped 1 job" in bench.cli("queue", "drop", first).out
        assert bench.cli("queue", "retry", second).code == 0
        assert bench.cli("echo").out.count("answered") == 2
        # Without --config, the daemon's own site file is found.
        send = [*bench.command()[:3], "--state", bench.state, "send", bench.state / "undelivered"]
        assert run_command(send).code == 0
        traced = [traced.message for traced in daemon.publisher.trace()]
    assert (traced.count("C-ECHO-RSP"), traced.count("C-STORE-RSP")) == (2, 4)
    assert len(bench.stored()) == 2


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_the_exam_of_a_command_that_dies_is_abandoned_and_delivered(bench, noise, how):
    command = bench.command("exam", *UNSCHEDULED, *noise[1], "--images", 100_000)
    with bench.daemon():
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            next(line for line in process.stdout if "Acquired image 3" in line)
            process.send_signal(how)
            process.communicate()
        exam = bench.until(delivered).exam
    assert exam.status == "DISCONTINUED" and len(bench.stored_files()) == exam.images >= 3


def test_a_command_adds_no_image_to_a_colleagues_exam(bench, noise):
    command = bench.command("exam", *UNSCHEDULED, *noise[1], "--images", 100_000)
    with bench.daemon():
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as process:
            next(line for line in process.stdout if "Acquired image 1" in line)
            bench.press("exam", "exam")
            assert "exam 1 is not open" in process.communicate()[1]
        exam = bench.status().exam
        assert (process.returncode, exam.number, exam.open, exam.images) == (1, 2, True, 0)
        assert "Exam 2 is still open" in bench.cli("exam", *UNSCHEDULED).err


def test_a_site_file_that_the_daemon_does_not_use_is_pointed_out(bench):
    with bench.daemon():
        result = run_command(
            [*bench.command()[:3], "--config", "other.toml", "--state", bench.state, "echo"]
        )
    assert result.code == 0 and f"uses {bench.site_file()}, not other.toml" in result.err


def test_net(bench):
    with bench.daemon():
        assert "192.0.2.50/24" in bench.cli("net").out
        for wrong in (("--address", "192.0.2.300/24"), ("--speed", "42"), ("--duplex", "half"), ()):
            assert bench.cli("net", "set", *wrong).code == 2
        assert bench.cli("net", "confirm").code == 1
        bench.cli("net", "set", "--address", "192.0.2.9/24", "--dns", "192.0.2.2, 192.0.2.3")
        bench.cli("net", "set", "--speed", "10", "--duplex", "half")
        assert bench.status().network.on_trial
        status = bench.cli("net", "confirm", "--json").json()["status"]
    assert (status["address"], status["dns"]) == ("192.0.2.9/24", ["192.0.2.2", "192.0.2.3"])
    assert (status["speed"], status["duplex"]) == (10, "half")
