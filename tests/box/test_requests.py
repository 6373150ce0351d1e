"""From a command or the screen, through the daemon, to the helper."""

import json
import socketserver
import threading
import zipfile
from io import BytesIO

import pytest

from appliance.box import places as box_places
from appliance.box.machine import Machine
from appliance.control.requests import AddToTrace, EditSite, SiteEdit, Status
from appliance.control.state import Traced
from appliance.errors import InputError
from appliance.exam.record import EntryKind, now
from appliance.system import clock, helper, logins
from appliance.tui.connection import DaemonConnection
from tests.support.bench import UNSCHEDULED
from tests.support.ecg import mfer
from tests.support.screen import journey, screen


@pytest.fixture
def machine(places, commands, tmp_path_factory):
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            helper.serve(places, self.rfile, self.wfile)

    logins.make_host_key(places)
    path = tmp_path_factory.mktemp("s") / "helper"
    with socketserver.UnixStreamServer(str(path), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield Machine(path, places)
        server.shutdown()


@pytest.fixture
def stick(bench):
    bench.site["media"] = {"backend": "simulated"}
    (path := bench.folder / "sticks/STICK").mkdir(parents=True)
    return path


def text_of(folder, pattern):
    with zipfile.ZipFile(next(folder.glob(pattern))) as bundle:
        return b"".join(map(bundle.read, bundle.namelist())).decode()


def test_the_clock_and_the_power_are_asked_of_the_helper(bench, machine, commands, monkeypatch):
    monkeypatch.setattr(clock, "kernel_synchronized", lambda: False)
    with bench.daemon(machine=machine):
        for wrong, words in (
            (("31.01.2027", "14:05"), "Write it like 2027-01-31 14:05"),
            (("2007-01-31 14:05",), "Check the year"),
            (("--zone", "Europe/Berlni"), "Did you mean Europe/Berlin?"),
        ):
            result = bench.cli("box", "set-time", *wrong)
            assert result.code == 2 and words in result.err
        assert bench.cli("box", "set-time", "2027/1/31", "14:05", "--zone", "berlin").code == 0
        monkeypatch.setattr(clock, "kernel_synchronized", lambda: True)
        assert "A time server sets" in bench.cli("box", "set-time", "2027-01-31 14:05").err
        assert bench.cli("box", "restart").out == "The box restarts.\n"
    assert [command for command in commands if " show " not in command] == [
        "timedatectl set-timezone Europe/Berlin",
        "systemctl stop systemd-timesyncd.service",
        "timedatectl set-time 2027-01-31 14:05:00",
        "systemctl start systemd-timesyncd.service",
        "systemctl --no-block reboot",
    ]


def test_a_daemon_run_by_hand_leaves_the_machine_alone(bench, commands):
    with bench.daemon():
        result = bench.cli("box", "shut-down")
        assert (result.code, commands) == (1, []) and "Only an installed box" in result.err
        assert bench.cli("box", "--json").json()["installed"] is False


@pytest.mark.parametrize(
    "line",
    [
        b"",
        b"[" * 300_000,
        b'{"verb": "run"}',
        b'{"verb": "shut-down", "arguments": {"restart": 1}}',
    ],
    ids=["nothing", "deep", "verb", "argument"],
)
def test_the_helper_knows_only_its_verbs(places, commands, line):
    helper.serve(places, BytesIO(line), reply := BytesIO())
    assert "does not know" in json.loads(reply.getvalue())["error"] and commands == []


@journey
async def test_keys_come_from_a_stick_after_a_question(bench, machine, places, stick, key):
    with bench.daemon(machine=machine):
        async with screen(DaemonConnection(bench.state)) as user:
            await user.sees(machine.info().ssh_fingerprint)
            await user.keys("9", "k")
            await user.sees("The USB medium STICK has no key.")
            (stick / "ann.pub").write_text(key)
            (stick / "admin-keys.txt").write_text(key)
            await user.keys("k")
            await user.sees("Let 1 key log in as operator?", "ann@laptop")
            assert not places.keys("operator", "added").exists()
            await user.keys("y")
            await user.sees("Added 1 key", "added SHA256:")
        assert "has those keys already" in bench.cli("box", "add-keys").out
        assert [row.login for row in bench.status().box.keys] == ["operator"]
        assert places.keys("operator", "added").read_text() == key
        assert bench.cli("box", "forget-keys").out == "Forgot 1 key.\n"
        assert bench.status().box.keys == ()


def test_what_went_wrong_at_boot_is_a_fault(bench, machine, places):
    places.notices("lasting").write_text("No data.\n")
    places.notices("passing").write_text("On the card: one.\nOn the card: two.\n")
    with bench.daemon(machine=machine):
        assert bench.status().faults == ("No data.", "On the card: one.", "On the card: two.")
        bench.press("cancel")
        assert bench.status().faults == ("No data.",)


def test_a_box_reads_no_profile_outside_its_folders(bench, machine):
    (bench.folder / "other").write_text("a secret")
    with bench.daemon(machine=machine), pytest.raises(InputError, match="outside the box's own"):
        bench.ask(EditSite((SiteEdit(("station", "device"), str(bench.folder / "other")),)))


def test_a_box_writes_only_to_its_files_and_media(bench, machine):
    with bench.daemon(machine=machine):
        for command in (("exam", *UNSCHEDULED, "--export"), ("export", 1), ("box", "support")):
            result = bench.cli(*command, bench.folder)
            assert result.code == 2 and "outside the box's own folders" in result.err


def test_a_bundle_names_no_patient_unless_asked(bench, machine, commands, stick, monkeypatch):
    monkeypatch.setattr(box_places, "FILES", bench.folder)
    (folder := bench.folder / "in").mkdir()
    (folder / "Quaint.mwf").write_bytes(mfer()[:9] + b"\xff" * 99)
    bench.site["station"]["device"] = "generic"
    bench.site["gateway"] = {
        "folder": "in",
        "settle": 0,
        "patient_name": "Quaint^Z",
        "patient_id": "Q-77",
    }
    bench.site["devices"] = {"generic": {"pixels": {"cr": {"columns": 128, "rows": 128}}}}
    with bench.daemon(machine=machine):
        export = ("--export", bench.folder / "Müller")
        exam = bench.cli("exam", "--accession", "A1003", *export, "--json").json()
        bench.press("next")
        waits = Traced(now(), EntryKind.WARNING, "It is full.", str(bench.folder / "Müller"))
        bench.ask(AddToTrace((waits,)))
        bench.until(lambda state: state.worklist.chosen and state.faults)
        assert "It has no patient data. It is safe to pull out." in bench.cli("box", "support").out
        assert "standin.service" not in commands[-1]
        assert bench.cli("box", "support", bench.folder, "--with-patients").code == 0
    secrets = [
        "Müller",
        "LAB-002",
        "A1003",
        "A1001",
        "Example",
        "Quaint",
        "Q-77",
        exam["study_instance_uid"],
    ]
    plain, whole = text_of(stick, "*.zip"), text_of(bench.folder, "*-with-patient-data.zip")
    assert [word for word in secrets if word in plain] == []
    assert [word for word in secrets if word in whole] == secrets
    assert "C-STORE-RSP" in plain and "Computed Radiography Image Storage" in plain


@journey
async def test_a_wipe_on_the_screen_takes_the_operators_files_and_the_log(
    bench, machine, places, commands
):
    files = machine.files_folder
    (files / "export").mkdir(parents=True)
    for name in ("export/DICOMDIR", "bundle.zip", "own-device.toml", "CA.PEM"):
        (files / name).touch()
    with bench.daemon(machine=machine):
        bench.cli("exam", *UNSCHEDULED)
        async with screen(DaemonConnection(bench.state), size=(200, 24)) as user:
            await user.sees("STANDIN:", "A1001")
            assert "Tess" in str(user.app.trace)
            await user.keys("9", "w")
            await user.sees("Deletes: 1 exam", "2 files in", "the system's whole log")
            assert commands == []
            await user.keys("y")
            await user.sees("Wiped.")
            assert "Tess" not in f"{user.app.trace} {user.app.link.state}"
            await user.app.link.ask(Status())
            worklist = user.app.link.state.worklist
            assert not (worklist.loaded or worklist.loading)
    assert {path.name for path in files.iterdir()} == {"own-device.toml", "CA.PEM"}
    trim = f"fstrim {places.root}/var/lib/standin"
    assert commands == [
        "systemctl try-restart standin-lab.service",
        trim,
        "journalctl --rotate --vacuum-size=1",
        trim,
    ]
