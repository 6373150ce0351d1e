"""One PC with a BIOS through its life, in order, with Orthanc as its PACS."""

import json
import random
import re
import socket
import subprocess
import threading
import zipfile
from contextlib import suppress
from datetime import UTC, datetime
from types import SimpleNamespace

import pydicom
import pytest

from appliance.lab.hospital import Hospital
from hal.ecg.heart import Heart
from tests.support.cards import Card, blank_stick
from tests.support.guest import BY_DHCP, OTHER, STATIC, light_site, make_key, pc_with
from tests.support.programs import free_port, run, validation_errors
from tests.support.servers import orthanc

# As Notepad saves it, with one mistake.
SETTINGS = "Host name = Room-7\r\ntime zone: tokyo\r\ntime sever = 10.0.2.2\r\n".encode("utf-16")
PATIENT = ("--patient-id", "QEMU-1", "--patient-name", "Guest^Gwen")


@pytest.fixture(scope="module")
def site(own_network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pc")
    card = Card("pc", folder / "card.img")
    with (
        pc_with(card) as box,
        orthanc(folder / "orthanc", box.port(11113)) as pacs,
        Hospital(folder / "ris", ris_port=free_port(), pacs_port=free_port()) as ris,
    ):
        text = light_site(ris.ris_port, pacs.port)
        card.put("site.toml.txt", text.replace("\n", "\r\n").encode("utf-8-sig"))
        card.put("settings.txt", SETTINGS)
        card.put("id_ed25519.pub", make_key(folder, "operator"))
        card.put("._id_ed25519.pub", b"\0\5\26\7Mac OS X")
        card.put("admin-keys.txt", make_key(folder, "admin"))
        root = card.checksum_of_root()
        box.power_on()
        box.wait_for_daemon()
        yield SimpleNamespace(box=box, card=card, pacs=pacs, ris=ris, text=text, root=root)


@pytest.fixture
def box(site):
    return site.box


def network(box):
    return json.loads(box.operator("net", "--json").stdout)


def in_pacs(site):
    instances = json.loads(site.pacs.get("/instances?expand"))
    return [instance["MainDicomTags"]["SOPInstanceUID"] for instance in instances]


def edit_site(box, text):
    box.ssh("admin", "sudo tee /etc/standin/site.toml", feed=text)


def restart_by(box, action):
    action()
    box.event("RESET")
    box.wait_for_daemon()


def is_open(box, port):
    """QEMU takes any connection, and ends it at once if the guest refuses. A server waits."""
    with socket.create_connection(("127.0.0.1", box.port(port)), 10) as probe:
        try:
            return bool(probe.recv(1))
        except TimeoutError:
            return True
        except ConnectionError:
            return False


def test_the_screen_shows_the_address_the_fingerprint_and_the_cards_mistake(site, box):
    fingerprint = run("ssh-keygen", "-l", "-f", box.folder / "known_hosts").stdout.split()[1]
    mistake = "settings.txt, line 3: there is no setting 'time sever'. Did you mean 'time server'?"
    box.sees(f"operator@{BY_DHCP} {fingerprint}", mistake, "RIS at 10.0.2.2", save_as="pc-screen")
    report = site.card.text("report.txt")
    assert mistake in report and fingerprint in report
    info = box.status()["box"]
    assert (info["host_name"], info["time_zone"]) == ("room-7", "Asia/Tokyo")


def test_the_root_is_read_only_and_the_data_partition_fills_the_card(site, box):
    assert box.root("findmnt -no OPTIONS /").startswith("ro,")
    start, size = site.card.partition(3)
    assert site.card.SIZE - (start + size) < 1 << 20
    assert box.status()["health"]["disk_total"] > 0.9 * size
    assert (
        box.root("systemctl is-system-running --wait; systemctl --failed --no-legend")
        == "running\n"
    )
    assert box.root("ps -o user= -p $(systemctl show --value -p MainPID standin)") == "standin\n"
    assert "max 64M" in box.root("journalctl -u systemd-journald -g 'System Journal'")


def test_keys_on_the_keyboard_are_the_buttons(site, box):
    """First the screen's keys, then those of a keypad, which the daemon reads itself."""
    for number, (next_key, exam, acquire) in enumerate((("n", "e", "a"), ("f9", "f10", "f11")), 1):
        box.keys(next_key, exam)
        box.until(lambda: (box.status()["exam"] or {}).get("open"), "the exam")
        box.keys(acquire)
        box.sees("stored image 1", "End exam", save_as="pc-exam")
        box.keys(exam)
        box.sees("has the MPPS completed", "SHA256:")
        assert len(in_pacs(site)) == number


def test_an_exam_over_ssh_reaches_orthanc_and_is_committed(site, box):
    result = box.operator("exam", "--accession", "A1003", "--images", 2, "--wait", 600, "--json")
    images = json.loads(result.stdout)["images"]
    assert [image["destinations"] for image in images] == [{"pacs": "committed"}] * 2
    assert {image["sop_instance_uid"] for image in images} <= set(in_pacs(site))
    assert validation_errors(site.pacs.files()[-1]) == []


def test_a_login_with_a_terminal_lands_in_the_screen(box):
    command = box.ssh_command("operator", "-tt")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env={"TERM": "xterm-256color"}, **pipes) as session:
        shown = b""
        while b"STANDIN:11113" not in shown:
            shown += session.stdout.read1() or pytest.fail(f"it ended after {shown}")
        session.communicate(b"q")
    assert session.returncode == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("sh", "no shell"),
        ("", "needs a terminal"),
        ("standin status; id", "no shell"),
        ("standin status && id", "unexpected extra argument"),
        ("standin --state /tmp run", "no shell"),
        ("standin send /etc/passwd", "outside the box's own folders"),
        ("standin export 1 ../../tmp", "outside the box's own folders"),
    ],
)
def test_the_operator_gets_no_shell_and_no_other_files(box, line, words):
    result = box.ssh("operator", line, check=False)
    assert (result.returncode, result.stdout) == (2, "") and words in result.stderr


def test_the_operator_gets_no_forwarding_no_sftp_and_no_password(box):
    sftp = box.ssh("operator", "sftp", "-s", check=False, feed="\0\0\0\5\1\0\0\0\3")
    assert (sftp.returncode, sftp.stdout) == (2, "")
    forward = box.ssh("operator", "", "-W", "127.0.0.1:11113", check=False)
    assert forward.returncode == 255 and "forwarding failed" in forward.stderr
    back = ("-R", "127.0.0.1:4999:127.0.0.1:9", "-oExitOnForwardFailure=yes")
    assert "forwarding failed" in box.ssh("operator", "status", *back, check=False).stderr
    for login, key in (("admin", "operator"), ("root", "admin"), ("standin", "operator")):
        assert "denied (publickey)" in box.ssh(login, "id", key=key, check=False).stderr


def test_a_link_in_the_operators_folder_leads_nowhere_outside(site, box):
    box.operator("exam", *PATIENT, "--export", "out", "--wait", 600)
    box.root(
        "cd /srv/standin; mkdir links; cp $(find out -type f ! -name DICOMDIR) /var/tmp/other.dcm;"
        "chmod 644 /var/tmp/other.dcm; ln -s /var/tmp/other.dcm links/other.dcm"
    )
    assert box.operator("send", "out").returncode == 0
    assert box.operator("send", "links", check=False).returncode == 2
    box.root("rm /var/tmp/other.dcm")


def test_only_ssh_and_the_dicom_port_are_open_wherever_that_moves(site, box):
    box.root("systemd-run --unit=stray python3 -m http.server 4242")
    box.until(lambda: ":4242" in box.root("ss -ltn"), "the stray server")
    assert [port for port in (22, 104, 4242, 11113) if is_open(box, port)] == [22, 11113]
    box.root("systemctl stop stray")
    edit_site(box, site.text.replace("[station]", "[station]\nport = 104"))
    echo = ("echoscu", "-aec", "STANDIN", "127.0.0.1", box.port(104))
    box.until(lambda: run(*echo, check=False).returncode == 0, "port 104")
    edit_site(box, site.text)
    box.until(lambda: is_open(box, 11113), "the usual port")


def test_ecg_arrives_through_a_usb_adapter_that_is_plugged_in(site, box):
    ecg = '[ecg]\nport = "/dev/ttyUSB0"\nformat = "text"\nrate = 250\nscale = 1\nzero = 0\n'
    edit_site(box, site.text + ecg)
    box.until(lambda: "ttyUSB0" in str(box.status()["faults"]), "the missing port's fault")
    samples = Heart(60, seed=1, rate=250).take(250 * 600)[:, 1].round()
    stop = threading.Event()

    def play(wire):
        with suppress(OSError):
            for start in range(0, len(samples), 25):
                wire.sendall(b"".join(b"%d\r\n" % one for one in samples[start : start + 25]))
                if stop.wait(0.1):
                    return

    with socket.create_server(("127.0.0.1", 0)) as server:
        address = {
            "type": "inet",
            "data": {"host": "127.0.0.1", "port": str(server.getsockname()[1])},
        }
        backend = {"type": "socket", "data": {"addr": address, "server": False}}
        box.qmp("chardev-add", id="heart", backend=backend)
        box.qmp("device_add", driver="usb-serial", chardev="heart", id="adapter")
        with server.accept()[0] as wire:
            threading.Thread(target=play, args=(wire,), daemon=True).start()
            box.until(lambda: "ttyUSB0" not in str(box.status()["faults"]), "the port")
            reading = json.loads(box.operator("ecg", "--seconds", 10, "--json").stdout)
            exam = box.operator("exam", *PATIENT, "--object", "ecg", "--wait", 600, "--json")
            box.keys("8")
            box.sees("a minute", "ttyUSB0", save_as="pc-ecg")
            box.keys("1")
            stop.set()
            box.qmp("device_del", id="adapter")
    edit_site(box, site.text)
    assert reading["heart_rate"] == pytest.approx(60, abs=4)
    uid = json.loads(exam.stdout)["images"][0]["sop_instance_uid"]
    [stored] = [one for one in map(pydicom.dcmread, site.pacs.files()) if one.SOPInstanceUID == uid]
    assert samples.astype("<i2").tobytes().find(stored.WaveformSequence[0].WaveformData) >= 0


def test_a_stick_takes_an_export_and_a_bundle_and_gives_a_key(site, box, tmp_path):
    stick = blank_stick(tmp_path / "stick.img")
    stick.put("colleague.pub", make_key(box.folder, "colleague"))
    assert box.ssh("operator", "status", key="colleague", check=False).returncode == 255
    box.plug_stick(stick)
    box.until(lambda: "STICK" in box.operator("media").stdout, "the stick")
    exam = json.loads(box.operator("exam", *PATIENT, "--stick", "--wait", 600, "--json").stdout)
    assert "/media/standin/STICK" in box.operator("media", "--mount").stdout
    box.operator("send", "/media/standin/STICK")
    box.keys("9", "k")
    box.sees("Let 1 key log in as operator?", "colleague", save_as="pc-keys")
    box.keys("y")
    box.sees("Added 1 key", save_as="pc-box")
    box.ssh("operator", "status", key="colleague")
    box.keys("b")
    box.sees("Patient data")
    box.keys("ret")
    box.sees("It has no patient data.", "It is safe to pull out.")
    box.pull_stick()
    box.keys("f")
    box.sees("Forget every SSH key")
    box.keys("y")
    box.sees("Forgot 1 key.")
    box.keys("1")
    assert box.ssh("operator", "status", key="colleague", check=False).returncode == 255

    run("fsck.fat", "-n", stick.path)
    files = stick.copy_out(tmp_path / "files")
    assert exam["images"][0]["sop_instance_uid"] in run("dcmdump", files / "DICOMDIR").stdout
    with zipfile.ZipFile(next(files.glob("standin-support-*.zip"))) as bundle:
        text = b"".join(map(bundle.read, bundle.namelist())).decode()
    assert "NetworkManager" in text and "C-STORE-RSP" in text
    assert re.findall("Gwen|QEMU-1|Example|LAB-00|A100", text) == []


def test_the_time_can_be_set_and_never_goes_back_after_a_power_cut(site, box):
    box.keys("9", "t")
    box.sees("Date and time")
    box.keys(*"2031-03-04 05:06", "ret")
    box.sees("2031-03-04 05:0", "Fingerprint")
    box.keys("1")
    box.operator("exam", *PATIENT, "--wait", 600)
    known = int(box.root("stat -c %Y /var/lib/standin/spool.sqlite-wal; sync"))
    box.cut_power()
    box.power_on("-rtc", "base=2001-01-01")
    box.wait_for_daemon()
    assert int(box.root("stat -c %Y /run/standin-boot/passing.txt")) >= known
    box.operator("box", "set-time", f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S}", "--zone", "UTC")
    box.cut_power()
    box.power_on()
    box.wait_for_daemon()
    assert abs(int(box.root("date +%s")) - datetime.now().timestamp()) < 600


def test_an_address_and_100_mbit_survive_a_restart_and_an_unconfirmed_change_reverts(box):
    def change(to, *more):
        """The session may die with the old address, before its answer is out."""
        line = f"net set --address {to}/24 {' '.join(more)}"
        with subprocess.Popen([*box.ssh_command("operator"), line]) as session:
            box.address = to
            box.wait_for_daemon()
            session.kill()

    def restart_on_the_screen():
        box.keys("9", "r")
        box.sees("Restart the box?")
        box.keys("y")

    assert network(box)["status"]["speed"] == 1000
    change(STATIC, "--speed", "100")
    box.operator("net", "confirm")
    restart_by(box, restart_on_the_screen)
    kept = network(box)
    assert (kept["status"]["address"], kept["status"]["speed"]) == (f"{STATIC}/24", 100)
    change(OTHER)
    box.sees("The network change reverts in")
    box.address = STATIC
    box.wait_for_daemon()
    assert network(box)["settings"] == kept["settings"]


def test_the_card_rescues_the_address_and_keeps_a_wrong_site_file_out(site, box):
    box.operator("box", "shut-down", check=False)
    box.wait_until_off()
    site.card.put("settings.txt", "address = DHCP\n")
    site.card.put("site.toml.txt", site.text.replace("generic", "genric", 1))
    box.address = BY_DHCP
    box.power_on()
    box.wait_for_daemon()
    box.sees("site.toml.txt, line 2: station.device", save_as="pc-mistake")
    assert "Did you mean 'generic'?" in site.card.text("report.txt")
    state = box.status()
    assert (state["station"]["device"], state["network"]["status"]["speed"]) == ("generic", 1000)


def test_a_daemon_that_dies_or_hangs_comes_back_and_a_dead_kernel_is_reset(box):
    def daemon():
        return box.root("systemctl show --value -p MainPID standin").strip()

    for signal in ("KILL", "STOP"):
        before = daemon()
        box.root(f"kill -{signal} {before}")
        box.until(lambda: daemon() not in (before, "0"), "a new daemon")  # noqa: B023
        box.wait_for_daemon()
    box.root("sysctl kernel.panic=0; systemd-run --on-active=1 sh -c 'echo c >/proc/sysrq-trigger'")
    assert box.event("WATCHDOG")["action"] == "reset"
    box.wait_for_daemon()


def test_ten_power_cuts_in_mid_exam_lose_no_image(site, box):
    moments, acknowledged = random.Random(6), {}
    for cut in range(10):
        patient = ("--patient-id", f"CUT-{cut}", "--patient-name", f"Cut^Number{cut}")
        line = f"exam {' '.join(patient)} --images 6"
        command = [*box.ssh_command("operator"), line]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as session:
            heard, wanted = "", moments.randint(1, 7)
            while len(re.findall("Acquired|stored", heard)) < wanted:
                heard += session.stdout.readline() or pytest.fail(f"it ended after {heard}")
            box.cut_power()
            acknowledged[f"CUT-{cut}"] = (heard + session.stdout.read()).count("Acquired")
        box.power_on()
        box.wait_for_daemon()
        if box.status()["exam"]["open"]:
            box.operator("press", "exam")
        box.operator("queue", "flush", "--wait", 600)
    exams = json.loads(box.operator("history", "--json").stdout)
    stored = in_pacs(site)
    for exam in (one for one in exams if one["patient_id"] in acknowledged):
        uids = [image["sop_instance_uid"] for image in exam["images"]]
        print(exam["patient_id"], "acknowledged", acknowledged[exam["patient_id"]], "of", len(uids))
        assert exam["done"] and len(uids) >= acknowledged.pop(exam["patient_id"])
        assert [stored.count(uid) for uid in uids] == [1] * len(uids)
    assert acknowledged == {}
    assert [fault for fault in box.status()["faults"] if "On the card" not in fault] == []


def test_the_operator_gets_a_site_checks_page_over_ssh(site, box):
    before = len(in_pacs(site))
    page = box.operator("check", "--only", "reach,commit", "--html", "-").stdout
    assert "Nothing that was checked would stop the device." in page
    assert len(in_pacs(site)) == before + 1


def test_a_wipe_leaves_no_patient_on_the_card(site, box):
    def names_on_card():
        box.root("sync")
        found = run("grep", "-aoF", "-eGuest^Gwen", "-eCut^Number", site.card.path, check=False)
        return len(found.stdout.split())

    box.operator("exam", *PATIENT, "--export", "last", "--wait", 600)
    assert names_on_card() and "Gwen" in box.root("journalctl -u standin")
    box.keys("9", "w")
    box.sees("Delete all patient data?", save_as="pc-wipe")
    box.keys("y")
    box.sees("Wiped.")
    assert box.root("ls -A /srv/standin") == "" and "Gwen" not in box.root("journalctl")
    assert json.loads(box.operator("history", "--json").stdout) == []
    assert names_on_card() == 0


def test_the_administrator_goes_with_the_key_and_the_root_was_never_written(site, box):
    box.operator("box", "shut-down", check=False)
    box.wait_until_off()
    site.card.put("admin-keys.txt", "# nobody\r\n")
    box.power_on()
    box.wait_for_daemon()
    assert "denied (publickey)" in box.ssh("admin", "id", check=False).stderr
    box.operator("box", "shut-down", check=False)
    box.wait_until_off()
    passwd = site.card.debugfs(3, "cat /etc/passwd")
    assert "operator:" in passwd and "admin:" not in passwd
    assert site.card.checksum_of_root() == site.root
