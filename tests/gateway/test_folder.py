"""The watched folder: no file is lost or sent twice, and each ends where it says what happened."""

import os
import signal
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from appliance.cli.terminal import RecordDisplay
from appliance.control.requests import AwaitDelivery, GatewayPatient, NameFile, TypedPatient
from appliance.errors import StandinError
from appliance.gateway import arrivals, worker
from appliance.gateway import folder as places
from appliance.gateway.worker import Gateway
from appliance.handlers.connection import InProcessConnection
from appliance.handlers.host import InProcessHost
from appliance.kinds import ecg
from hal import disk
from tests.support.bench import UNSCHEDULED
from tests.support.ecg import as_gateway, mfer, names_in
from tests.support.programs import eventually, free_port

OWN = {"PatientID": "OWN-1", "PatientName": "Own^Olga", "PatientSex": "F"}
TESS = GatewayPatient(TypedPatient("T-1", "Test^Tess"))


@pytest.fixture
def folder(bench):
    return as_gateway(bench)


def carried(bench):
    return sorted(image[0x0051_1001].value for image in bench.stored())


def padded(*files):
    return sorted(data + bytes(len(data) % 2) for data in files)


def work_off(bench, folder, given=TESS, after_call=lambda: None):
    """As the command does, in this process."""
    with closing(InProcessHost(bench.site_file(), bench.state, bench.observe)) as host:
        line = InProcessConnection(host, RecordDisplay())

        def call(request, payload=b""):
            reply = line.call(request, payload)
            after_call()
            return reply

        gateway = Gateway(folder, 0, given, call, bench.record)
        for _ in range(2):
            gateway.work()
        if gateway.exams:
            line.call(AwaitDelivery(60))
        gateway.finish()


def test_the_files_own_patient_wins_and_then_the_command_lines(bench, folder):
    (folder / "own.MWF").write_bytes(mfer(1, **OWN))
    (folder / "sub").mkdir()
    (folder / "sub/none.mwf").write_bytes(mfer(2))
    result = bench.cli("gateway", folder, "--once", *UNSCHEDULED)
    assert result.code == 0 and "own.MWF names its own patient" in result.err
    assert {(one.PatientID, one.PatientSex) for one in bench.stored()} == {
        ("OWN-1", "F"),
        ("T-1", ""),
    }
    assert len({one.StudyInstanceUID for one in bench.stored()}) == 2
    assert (names_in(folder), bench.spooled()) == (["done/none.mwf", "done/own.MWF"], [])
    assert bench.cli("gateway", folder, "--once").code == 0 and len(bench.arrivals()) == 2


def test_a_file_with_no_patient_waits_for_a_name_or_an_order(bench, folder):
    for name in "ab":
        (folder / f"{name}.mwf").write_bytes(mfer())
    result = bench.cli("gateway", folder, "--once", "--json")
    assert (result.code, result.json()["waiting"]) == (1, ["a.mwf", "b.mwf"])
    assert bench.cli("gateway", folder, "--once", "--accession", "NONE").code == 1
    assert (names_in(folder), bench.arrivals()) == (["a.mwf", "b.mwf"], [])
    assert (
        bench.cli("gateway", folder, "--once", "--accession", "A1009", "--file", "b.mwf").code == 0
    )
    [image] = bench.stored()
    assert (image.PatientName, image.AccessionNumber) == ("Specimen^Cai", "A1009")
    assert names_in(folder) == ["a.mwf", "done/b.mwf"]


def test_bad_files_fail_with_their_reasons_and_stop_no_other(bench, folder):
    good = mfer()
    odd_name = os.fsdecode("心電図.mwf".encode("cp932"))
    for name, data in {
        "1 cut.mwf": good[:-100],
        "2 empty.mwf": b"",
        "3 notes.txt": b"Dear colleague, " * 9,
        odd_name: good,
        "._twin.mwf": b"junk",
        "copying.mwf.part": good,
    }.items():
        (folder / name).write_bytes(data)
    with (folder / "4 huge.mwf").open("wb") as file:
        file.truncate(5_000_000_000)
    os.mkfifo(folder / "pipe.mwf")
    result = bench.cli("gateway", folder, "--once", *UNSCHEDULED, "--json")
    assert (result.code, len(result.json()["failed"]), carried(bench)) == (1, 4, padded(good))
    assert (folder / "done" / odd_name).exists() and (folder / "copying.mwf.part").exists()
    assert (folder / "failed/1 cut.mwf").read_bytes() == good[:-100]
    reasons = [path.read_text() for path in sorted(folder.glob("failed/*.reason.txt"))]
    assert [reason.split()[0] for reason in reasons] == ["1", "2", "3", "4"]
    assert "5.0 GB. The limit is" in reasons[3]


def test_files_of_one_name_do_not_replace_each_other(bench, folder):
    for seed in (1, 2):
        (folder / "ECG.MWF").write_bytes(mfer(seed))
        work_off(bench, folder)
    assert [(folder / name).read_bytes() for name in names_in(folder)] == [mfer(2), mfer(1)]


def test_a_file_is_left_while_it_grows_is_open_or_is_cut_short(bench, folder):
    data = mfer(**OWN)
    gateway = Gateway(
        folder, 0, GatewayPatient(), lambda *_: pytest.fail("handed over"), bench.record
    )
    with (folder / "a.mwf").open("wb", buffering=0) as file:
        # Whole as far as anyone can tell, but for its writer.
        file.write(data)
        for _ in range(3):
            gateway.work()
        file.write(data[:50])
    for _ in range(3):
        gateway.work()
    assert (gateway.arriving, names_in(folder)) == ([folder / "a.mwf"], ["a.mwf"])
    slow = Gateway(
        folder, 3600, GatewayPatient(), lambda *_: pytest.fail("handed over"), bench.record
    )
    (folder / "a.mwf").write_bytes(data)
    for _ in range(3):
        slow.work()
    work_off(bench, folder)
    assert carried(bench) == padded(data)


class Crash(BaseException):
    pass


def test_a_crash_at_any_step_loses_nothing_repeats_nothing_and_keeps_the_patient(
    bench, folder, monkeypatch
):
    sync, sent, steps = disk.sync_folder, [], [0]

    def step(*path):
        if path:
            sync(*path)
        # The spool's own steps are another test's.
        if not path or folder in (path[0], *Path(path[0]).parents):
            steps[0] -= 1
            if steps[0] == 0:
                raise Crash

    monkeypatch.setattr(disk, "sync_folder", step)
    for fatal in range(1, 100):
        sent.append(mfer(fatal))
        (folder / f"{fatal}.mwf").write_bytes(sent[-1])
        steps[0] = fatal
        try:
            work_off(bench, folder, after_call=step)
            break
        except Crash:
            claimed = not (folder / f"{fatal}.mwf").exists()
            work_off(
                bench, folder, GatewayPatient(TypedPatient("T-2", "Other")) if claimed else TESS
            )
    assert fatal > 8 and carried(bench) == padded(*sent)
    assert {image.PatientID for image in bench.stored()} == {"T-1"}
    assert names_in(folder) == sorted(f"done/{number}.mwf" for number in range(1, fatal + 1))


def test_a_watcher_that_is_killed_again_and_again_sends_each_file_once(bench, folder):
    sent = [mfer(seed) for seed in range(9)]
    for seed, data in enumerate(sent):
        (folder / f"{seed}.mwf").write_bytes(data)
    for words in ("Acquired", "stored", "Finished"):
        command = bench.command("gateway", folder, *UNSCHEDULED)
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            next(line for line in process.stdout if words in line)
            process.send_signal(signal.SIGKILL)
    assert bench.cli("gateway", folder, "--once", *UNSCHEDULED).code == 0
    assert carried(bench) == padded(*sent) and len(names_in(folder / "done")) == 9


def test_with_the_pacs_down_a_file_stays_on_its_way(bench, folder):
    port, bench.site["peers"]["pacs"]["port"] = bench.hospital.pacs_port, free_port()
    (folder / "a.mwf").write_bytes(mfer(**OWN))
    result = bench.cli("gateway", folder, "--once", "--wait", 0.3)
    assert result.code == 1 and "cannot be reached" in result.err
    assert len(list(folder.glob("sending/*/a.mwf"))) == 1
    bench.site["peers"]["pacs"]["port"] = port
    assert bench.cli("gateway", folder, "--once").code == 0
    assert (names_in(folder), len(bench.arrivals())) == (["done/a.mwf"], 1)


def test_the_daemons_folder_works_beside_an_open_exam(bench, folder):
    bench.site["gateway"]["folder"] = "in"
    with bench.daemon():
        bench.press("exam")
        (folder / "own.mwf").write_bytes(mfer(1, **OWN))
        (folder / "none.mwf").write_bytes(mfer(2))
        eventually((folder / "done/own.mwf").exists)
        state = bench.until(lambda state: state.gateway.waiting)
        assert state.gateway.waiting[0].about.startswith("2024-03-15 10:30, 8 leads, 2 s")
        assert (state.exam.number, state.exam.open) == (1, True)
        assert state.faults == ("No patient is named for 1 ECG file (page 8).",)
        with pytest.raises(StandinError, match="needs the patient's name"):
            bench.ask(NameFile("none.mwf", GatewayPatient(TypedPatient("X"))))
        bench.ask(NameFile("none.mwf", TESS))
        with pytest.raises(StandinError, match="no longer waiting"):
            bench.ask(NameFile("none.mwf", TESS))
        eventually((folder / "done/none.mwf").exists)
        bench.site["gateway"] |= {"patient_id": "DIR-1", "patient_name": "Folder^Fay"}
        (folder / "next.mwf").write_bytes(mfer(3))
        assert bench.cli("gateway", folder, "--once").code == 0
        eventually((folder / "done/next.mwf").exists)
    assert [image.PatientID for image in bench.stored()] == ["OWN-1", "T-1", "DIR-1"]


@pytest.mark.parametrize(
    ("device", "arguments", "words"),
    [
        ("cs1", (), "'cs1' makes no ECG"),
        ("ecg-gateway", ("--patient-id", "X"), "needs the patient's name"),
        ("ecg-gateway", ("--file", "b.mwf"), "There is no file b.mwf"),
    ],
)
def test_what_would_fail_every_file_touches_none(bench, folder, device, arguments, words):
    bench.site["station"]["device"] = device
    (folder / "a.mwf").write_bytes(mfer(**OWN))
    result = bench.cli("gateway", folder, "--once", *arguments)
    assert (result.code, names_in(folder)) == (2, ["a.mwf"]) and words in result.err


def test_an_accession_number_can_be_typed_with_the_patient(bench, folder):
    (folder / "a.mwf").write_bytes(mfer())
    (folder / "b.mwf").write_bytes(mfer(PatientID="T-1", PatientName="Own^Spelling"))
    for command in (("gateway", folder, "--once"), ("exam",)):
        assert bench.cli(*command, *UNSCHEDULED, "--accession", "TYPED").code == 0
    assert [(image.PatientName, image.AccessionNumber) for image in bench.stored()] == [
        (name, "TYPED") for name in ("Test^Tess", "Own^Spelling", "Test^Tess")
    ]
    assert bench.hospital.log.seen("C-FIND") == []


def test_a_fault_of_our_own_at_one_file_stops_no_other(bench, folder, monkeypatch):
    draw, faults = ecg.ecg_sheet, [ZeroDivisionError()]

    def draw_all_but_the_first(*arguments):
        if faults:
            raise faults.pop()
        return draw(*arguments)

    monkeypatch.setattr(ecg, "ecg_sheet", draw_all_but_the_first)
    for name in ("a.mwf", "b.mwf"):
        (folder / name).write_bytes(mfer())
    work_off(bench, folder)
    assert names_in(folder) == ["done/b.mwf", "failed/a.mwf", "failed/a.mwf.reason.txt"]
    assert "ZeroDivisionError" in bench.said("error")
    assert len(bench.cli("history", "--json").json()) == 1


def test_what_was_finished_below_is_not_sent_again_and_long_names_stay(bench, folder):
    (folder / "ward/done").mkdir(parents=True)
    (folder / "ward/done/old.mwf").write_bytes(mfer(1))
    (folder / "ward/ecg.20240315_103000").write_bytes(mfer(2))
    (folder / "ward/notes.txt").write_text("Dear colleague, " * 9)
    (folder / ("長" * 82 + ".mwf")).write_bytes(mfer(3))
    work_off(bench, folder)
    assert carried(bench) == padded(mfer(2), mfer(3))
    assert names_in(folder / "done") == ["ecg.20240315_103000", "長" * 68 + ".mwf"]
    assert (folder / "failed/notes.txt.reason.txt").read_text().endswith("It was ward/notes.txt.\n")


def test_a_folder_with_the_boxs_own_files_is_refused(bench, folder):
    for name, words in (("", "name is empty"), (bench.folder, "since it holds")):
        result = bench.cli("gateway", name, "--once")
        assert result.code == 2 and words in result.err
    bench.site["gateway"]["folder"] = "."
    with bench.daemon():
        assert "since it holds" in bench.until(lambda state: state.faults).faults[0]
    bench.site["gateway"]["folder"] = ""
    assert "gateway.folder is empty" in bench.cli("echo").err


def test_a_command_has_the_daemons_folder_to_itself(bench, folder):
    bench.site["gateway"] |= {"folder": "in", "patient_id": "DIR-1", "patient_name": "Folder^Fay"}
    command = bench.command("gateway", folder, *UNSCHEDULED)
    with bench.daemon(), subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "Watching" in line)
        for seed in range(3):
            (folder / f"{seed}.mwf").write_bytes(mfer(seed))
            eventually((folder / f"done/{seed}.mwf").exists)
        assert bench.status().faults == ()
        process.kill()
        process.wait()
        (folder / "later.mwf").write_bytes(mfer(9))
        eventually((folder / "done/later.mwf").exists)
    assert [image.PatientID for image in bench.stored()] == ["T-1", "T-1", "T-1", "DIR-1"]


def test_a_file_that_cannot_be_moved_stops_no_other(bench, folder, monkeypatch):
    move = places._move

    def move_all_but_one(source, target):
        if source.name.startswith("a"):
            raise PermissionError(13, "Permission denied")
        move(source, target)

    monkeypatch.setattr(places, "_move", move_all_but_one)
    for name, data in {"a.mwf": mfer(), "a.txt": b"junk" * 30, "b.mwf": mfer()}.items():
        (folder / name).write_bytes(data)
    work_off(bench, folder)
    assert names_in(folder) == ["a.mwf", "a.txt", "done/b.mwf"]
    assert bench.said("warning").count("a.mwf stays where it is: Permission denied.") == 1


def test_a_file_whose_order_cannot_be_looked_up_stops_no_other(bench, folder):
    (folder / "a.mwf").write_bytes(mfer(1))
    places.WatchedFolder(folder).claim([folder / "a.mwf"], GatewayPatient(accession="A1009"))
    (folder / "b.mwf").write_bytes(mfer(2, **OWN))
    bench.site["peers"]["ris"]["port"] = free_port()
    result = bench.cli("gateway", folder, "--once", "--json")
    assert (result.code, carried(bench)) == (1, padded(mfer(2, **OWN)))
    assert "cannot be reached" in result.json()["stuck"][0]["reason"]


def test_a_delivered_file_is_done_though_its_mpps_is_not(bench):
    folder = as_gateway(bench, "generic")
    bench.site["peers"]["ris"]["port"] = free_port()
    bench.site["delivery"]["overtake_after"] = 0.05
    (folder / "a.mwf").write_bytes(mfer(**OWN))
    bench.site["gateway"]["folder"] = "in"
    with bench.daemon():
        eventually((folder / "done/a.mwf").exists)
        assert bench.status().queue.total


def test_a_short_file_of_another_user_gets_its_time_also_with_once(bench, folder, monkeypatch):
    for module in (arrivals, worker):
        monkeypatch.setattr(module, "has_writer", lambda path: None)
    (folder / "a.mwf").write_bytes(mfer()[:-100])
    gateway = Gateway(folder, 0, TESS, lambda *_: pytest.fail("handed over"), bench.record)
    gateway.patience = 0
    for _ in range(3):
        gateway.work()
    assert (gateway.arriving, gateway.failed) == ([folder / "a.mwf"], {})


def test_a_file_with_only_the_given_id_gets_the_given_name(bench, folder):
    (folder / "a.mwf").write_bytes(mfer(PatientID="T-1"))
    work_off(bench, folder)
    assert [image.PatientName for image in bench.stored()] == ["Test^Tess"]


def test_an_exam_warns_that_its_file_carries_another_name(bench, folder):
    (folder / "a.mwf").write_bytes(mfer(PatientName="Own^Olga"))
    result = bench.cli("exam", *UNSCHEDULED, "--from", folder / "a.mwf")
    assert "names the patient Own^Olga, and not this one. The image carries" in result.err
    result = bench.cli("ecg", "extract", *bench.stored_files(), folder, "--force")
    assert result.code == 2 and "is a folder" in result.err
