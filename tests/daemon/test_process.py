"""The daemon as systemd and its users meet it."""

import os
import signal
import socket
import subprocess
import threading
from datetime import date

import pytest

from appliance.lab.patients import make_order
from tests.support.bench import delivered, run_command
from tests.support.programs import eventually, give_up, need


@pytest.fixture
def systemd(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.bind(f"\0standin-test-{os.getpid()}")
        channel.settimeout(60)
        yield channel


def notify_environment():
    return {"NOTIFY_SOCKET": f"@standin-test-{os.getpid()}", "WATCHDOG_USEC": "400000"}


def test_it_says_ready_feeds_the_watchdog_and_stops_cleanly(bench, systemd):
    with bench.daemon_process(env=notify_environment()) as process:
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        process.terminate()
        eventually(lambda: systemd.recv(99) == b"STOPPING=1")
        assert process.wait() == 0
    assert not (bench.state / "control.sock").exists()
    for command in (("status",), ("press", "next")):
        result = bench.cli(*command)
        assert (result.code, result.out) == (1, "") and "standin run" in result.err


@pytest.mark.parametrize("worker", ["dispatcher", "listener"])
def test_a_dead_worker_starves_the_watchdog(bench, systemd, monkeypatch, worker):
    monkeypatch.setenv("NOTIFY_SOCKET", notify_environment()["NOTIFY_SOCKET"])
    with bench.daemon() as daemon:
        daemon.check_workers()
        if worker == "dispatcher":
            daemon.station.dispatcher.stop()
        else:
            monkeypatch.setattr(daemon.station.listener, "_thread", threading.Thread())
        daemon.check_workers()
        assert f"{worker} has stopped" in bench.status().faults[0]
    assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"STOPPING=1"]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_an_open_exam_survives_a_restart(bench, how):
    with bench.daemon_process() as process:
        for button in ("exam", "acquire"):
            assert bench.cli("press", button).code == 0
        process.send_signal(how)
        process.wait()
    with bench.daemon_process():
        exam = bench.cli("status", "--json").json()["exam"]
        assert (exam["number"], exam["open"], exam["images"]) == (1, True, 1)
        assert "Test^Standin, 1 image, in progress" in bench.cli("status").out
        bench.press("acquire", "exam")
        bench.until(delivered)
    [step] = bench.hospital.mpps.steps.values()
    assert step["PerformedProcedureStepStatus"] == "COMPLETED"
    assert [image.InstanceNumber for image in bench.stored()] == [1, 2]


def test_a_second_daemon_leaves_the_first_alone(bench):
    with bench.daemon():
        result = bench.cli("run")
        assert result.code == 1 and "Another standin" in result.err
        assert bench.status().station.device == "cs1"


def test_a_wrong_site_file_starts_no_daemon(bench):
    bench.site["lights"] = {"ready": 5}
    bench.site["buttons"] = {}
    result = bench.cli("run")
    assert result.code == 2 and "lights.ready is pin 5" in result.err


def test_it_runs_without_root_and_only_its_group_may_connect(bench):
    if os.geteuid():
        give_up("Only root can become other users")

    def as_user(user, group):
        # They may read anything, since Python may be in root's home, but write nothing more.
        rights = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
        return [need("setpriv"), f"--reuid={user}", f"--regid={group}", "--clear-groups", *rights]

    bench.state.mkdir()
    os.chown(bench.state, 61000, 61000)
    with bench.daemon_process(*as_user(61000, 61000)):
        member = run_command(
            [*as_user(61001, 61000), *bench.command("exam", "--accession", "A1001")]
        )
        stranger = run_command([*as_user(61002, 61002), *bench.command("status")])
    assert member.code == 0 and len(bench.stored()) == 1
    assert stranger.code == 1 and "Only its group" in stranger.err


def test_a_peers_escape_codes_do_not_reach_the_log(bench):
    bench.hospital.orders = [
        make_order("A01", date.today(), "CR", "CHEST", PatientName="X\x1b[2J\ny")
    ]
    with bench.daemon_process() as process:
        bench.press("next", "exam")
        bench.until(lambda state: state.exam)
        process.terminate()
        process.wait()
    log = (bench.folder / "daemon.log").read_text()
    assert "[2J" in log and "\x1b" not in log and "\ny" not in log


def test_status_imports_no_heavy_library(bench):
    with bench.daemon():
        python, *rest = bench.command("status")
        imports = subprocess.run(
            [python, "-X", "importtime", *rest], capture_output=True, text=True
        )
    assert "Device" in imports.stdout
    assert not {"numpy", "pydicom", "textual"} & set(imports.stderr.split())
