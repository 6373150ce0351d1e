"""Whole loads, each with a master and worker processes."""

import json
import re
import signal
import subprocess
from collections import Counter
from contextlib import contextmanager

import psutil

from appliance.lab.serving import status_with
from tests.support.bench import toml
from tests.support.certificates import certificates_fixture, site_fixture  # noqa: F401
from tests.support.programs import eventually, free_port
from tests.support.servers import orthanc, storescp


def rows(report):
    return {(row["operation"], row["peer"] or row["device"]): row for row in report["operations"]}


@contextmanager
def running(command):
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with process:
        try:
            yield process
        finally:
            process.kill()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_two_workers_run_fifty_devices_against_orthanc(bench, tmp_path):
    fleet = ("--devices", 50, "--mix", "cs1=2,mx1,maxxvue,generic")
    titles = {
        row["ae_title"]: row["device"]
        for row in bench.cli("load", *fleet, "--titles", "--json").json()
    }
    known = {title: [title, "127.0.0.1", bench.port] for title in titles}
    bench.site["timeouts"] = {"associate": 90, "commit_report": 90, "commit_hold": 0.01}
    del bench.site["peers"]["ris"]
    with orthanc(
        tmp_path / "orthanc", bench.port, DicomModalities=known, SyncStorageArea=False
    ) as pacs:
        bench.site["peers"]["pacs"] = pacs.peer
        pace = ("--workers", 2, "--rate", 0, "--duration", 3, "--images", 2, "--wait", 100)
        result = bench.cli("load", *fleet, *pace, "--json")
        statistics = json.loads(pacs.get("/statistics"))
        callers = Counter(
            pacs.get(f"/instances/{instance}/metadata/RemoteAET").decode()
            for instance in json.loads(pacs.get("/instances"))
        )
    assert result.code == 0, result.err
    report = result.json()
    exams, images = report["exams"], report["images"]
    # Orthanc keeps one instance for each UID, so a repeated one would leave it short.
    assert (
        statistics["CountInstances"] == images["stored"] == images["sent"] == 2 * exams["started"]
    )
    assert statistics["CountStudies"] == exams["started"] == exams["completed"] >= 50
    assert set(callers) == set(titles) and len(callers) == report["active_devices"] == 50
    assert [worker["devices"] for worker in report["workers"]] == [25, 25]
    assert len({worker["pid"] for worker in report["workers"]}) == 2

    committing = sum(callers[title] for title in titles if titles[title] in ("cs1", "generic"))
    store, commitment = rows(report)["C-STORE", "pacs"], rows(report)["commitment", "pacs"]
    assert images["committed"] == committing == 2 * commitment["count"]
    assert 0 < commitment["median_ms"] <= commitment["max_ms"]
    assert store["count"] == images["stored"] and store["mb_per_second"] > 0
    # The rest of a file is its preamble and meta information.
    assert 0 < int(statistics["TotalUncompressedSize"]) - store["bytes"] < 400 * store["count"]


def test_each_device_does_what_its_profile_does(bench, tmp_path):
    hospital, page = bench.hospital, tmp_path / "report.html"
    hospital.commitment.addresses["WARD0001"] = ("127.0.0.1", bench.port)
    bench.site["listener"]["wrong_called_ae"] = "reject"
    result = bench.cli(
        *("load", "--devices", 4, "--mix", "cs1,mx1,maxxvue,ecg-gateway", "--ae-prefix", "WARD"),
        *("--rate", 120, "--duration", 2, "--images", 2, "--html", page),
    )
    assert result.code == 0, result.err
    assert "Exams: 4 started, 4 completed.\nImages: 8 sent, 8 stored, 2 committed." in result.out
    table = {tuple(line.split()[:4]) for line in result.out.splitlines()}
    for row in ("C-FIND ris 3 0", "N-CREATE ris 1 0", "C-STORE pacs 8 0", "commitment pacs 1 0"):
        assert tuple(row.split()) in table
    calls = Counter(logged.text.partition(";")[0] for logged in hospital.log.seen("A-ASSOCIATE"))
    assert calls == {
        **{"WARD0001 called RIS": 3, "WARD0001 called PACS": 3},
        **{"WARD0002 called RIS": 1, "WARD0002 called PACS": 2},
        **{"WARD0003 called RIS": 1, "WARD0003 called PACS": 1},
        "WARD0004 called PACS": 1,
    }
    for image in bench.stored():
        assert (image.PatientName, image.AccessionNumber) == ("Test^Load", "")
        assert image.PatientID.startswith("TEST-LOAD-")
    figures = json.loads(re.search(r"window.templateArgs = (\{.*)", page.read_text())[1])
    assert figures["history"][-1]["user_count"][1] == 4
    assert {"C-STORE", "commitment"} < {row["method"] for row in figures["requests_statistics"]}


def test_failures_are_counted_and_told_in_words(bench, tmp_path, monkeypatch):
    markup, page = "</script><img src=x onerror=alert(1)>", tmp_path / "report.html"
    monkeypatch.setattr(
        "appliance.lab.mpps.status_with", lambda code, *_: status_with(code, markup * bool(code))
    )
    bench.hospital.faults.switch_on(
        *("worklist-status=C000:1", "mpps-status=0110:1"),
        *("store-status=A700:1", "store-forget", "commit-never:1"),
    )
    bench.site["timeouts"] = {"commit_hold": 2, "commit_report": 2}
    pace = ("--devices", 3, "--rate", 180, "--duration", 1)
    result = bench.cli("load", *pace, "--json", "--html", page)
    report = result.json()
    assert (result.code, report["done"], report["exams"]["failed"]) == (1, False, 3)
    assert report["images"] == {
        "sent": 3,
        "stored": 2,
        "refused": 1,
        "committed": 0,
        "unanswered": 0,
    }
    failures = {name: row["failures"] for (name, _), row in rows(report).items() if row["failures"]}
    assert failures == {"C-FIND": 1, "N-CREATE": 1, "C-STORE": 1, "commitment": 2, "exam": 3}
    assert rows(report)["N-SET", "ris"]["count"] == 2
    for words in (
        "answered the C-STORE with status A700 (out of resources",
        "did not commit an image that was stored: reason 0112",
        "took the commitment request but sent no report in 2 s",
        f"AE title (LOAD0001 to LOAD0003) at this machine's address and port {bench.port}",
        markup,
    ):
        assert words in result.err
    assert "onerror=alert(1)" in page.read_text() and "<img src=x" not in page.read_text()


def test_a_silent_pacs_holds_every_device_at_once_and_cannot_hold_the_run(bench):
    bench.hospital.faults.switch_on("store-silent")
    pace = ("--devices", 8, "--rate", 960, "--duration", 2, "--wait", 1)
    result = bench.cli("load", "--mix", "ecg-gateway", *pace, "--json")
    report = result.json()
    assert result.code == 1
    assert report["exams"] == {
        "started": 8,
        "completed": 0,
        "failed": 0,
        "missed": 24,
        "cut_off": 8,
    }
    assert report["images"]["unanswered"] == 8
    assert "C-STORE failed 8 times. The run ended before the answer came" in result.err
    assert "The rate was missed: 24 of 32 exams did not start" in result.err


def test_ctrl_c_ends_with_an_exact_report_and_no_process(bench):
    command = bench.command("load", "--devices", 4, "--rate", 0, "--duration", 3600, "--json")
    with running(command) as master:
        eventually(lambda: bench.hospital.log.seen("N-SET"), "a whole exam")
        workers = psutil.Process(master.pid).children()
        master.send_signal(signal.SIGINT)
        report = json.loads(master.communicate()[0])
    assert (master.returncode, report["interrupted"], report["failures"]) == (1, True, [])
    assert report["images"]["stored"] == len(bench.stored_files()) == report["exams"]["completed"]
    assert len(bench.hospital.log.seen("N-SET")) == report["exams"]["started"]
    assert [is_gone(worker) for worker in workers] == [True]


def test_a_killed_master_takes_its_workers_with_it(bench):
    with running(bench.command("load", "--duration", 3600)) as master:
        eventually(bench.arrivals, "an exam")
        (worker,) = psutil.Process(master.pid).children()
    eventually(lambda: is_gone(worker), "the worker to end", timeout=20)


def test_a_worker_joins_with_its_own_site_file_and_a_lost_one_is_told(bench, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    staff = ("--workers", 1, "--remote-workers", 1, "--bind", address)
    command = bench.command("load", "--devices", 2, "--rate", 240, "--duration", 3600, *staff)
    own = tmp_path / "own.toml"
    own.write_text(toml(bench.site | {"station": {"institution": "Far away"}}))
    joining = [*bench.command()[:3], "--config", own, "load", "--join", address]
    with running([*command, "--json"]) as master, running(joining) as remote:
        eventually(lambda: len(bench.hospital.log.seen("N-SET")) >= 3, "exams of both")
        (local,) = psutil.Process(master.pid).children()
        local.kill()
        remote.send_signal(signal.SIGINT)
        out, err = master.communicate()
        assert remote.wait() == 0
    assert master.returncode == 1
    assert re.search(f"process {local.pid} on .*, was lost, so the counts may be too low", err)
    assert re.search(f"process {remote.pid} on .*, was interrupted", err)
    far = [image for image in bench.stored() if image.get("InstitutionName") == "Far away"]
    exams = {worker["pid"]: worker["exams"] for worker in json.loads(out)["workers"]}
    assert exams[remote.pid] == len(far) > 0


def test_it_says_when_fast_peers_wait_for_the_generator(bench, site, certificates, tmp_path):
    with (
        storescp(tmp_path / "plain", "--ignore") as plain,
        storescp(tmp_path / "secure", "--ignore", *certificates.dcmtk_options()) as secure,
    ):
        site["peers"] = {"plain": plain, "secure": secure | {"tls": True}}
        pace = ("--devices", 4, "--rate", 0, "--duration", 2.2, "--images", 50)
        result = bench.cli("load", *pace, "--json")
    assert result.code == 0, result.err
    report = result.json()
    for peer in site["peers"]:
        assert rows(report)["C-STORE", peer]["count"] == 50 * report["exams"]["completed"] > 0
    assert report["generator_is_bottleneck"]
    # Which it is depends on what else this machine runs.
    assert re.search("warning: The generator('s machine)? is the bottleneck", result.err)
