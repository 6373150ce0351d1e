import socket
import stat

import pytest

from appliance.box.networking import Networking
from appliance.config.editing import EditedFile
from appliance.control.requests import EditSite, SetNetwork, SiteEdit
from appliance.errors import InputError
from hal.network.simulated import SimulatedNetwork
from tests.support.bench import UNSCHEDULED, delivered
from tests.support.programs import run

COMMENTED = """# Site of Zürich
[station]
device = "cs1"     # the new room
ae_title = 'OLD'   # ask Kim

# The archive
[peers.pacs]
ae_title = "PACS"
port = 104
services = ["store"]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_an_edit_changes_nothing_else_in_the_file(tmp_path, encoding, line_end):
    path, link = tmp_path / "site.toml", tmp_path / "link.toml"
    path.write_bytes(COMMENTED.replace("\n", line_end).encode(encoding))
    path.chmod(0o640)
    link.symlink_to(path)
    EditedFile(link, [(("station", "ae_title"), "NEW"), (("station", "device"), "cs1")]).save()
    expected = COMMENTED.replace("OLD", "NEW").replace("\n", line_end)
    assert path.read_bytes() == expected.encode(encoding)
    assert link.is_symlink() and stat.S_IMODE(path.stat().st_mode) == 0o640


@pytest.mark.parametrize(
    "text",
    [
        "",
        "# empty\n",
        COMMENTED,
        'peers.pacs = {ae_title = "P", port = 1}\n',
        "[peers]\npacs.port = 1",
    ],
)
def test_a_peer_is_added_and_removed_however_the_file_spells_its_tables(tmp_path, text):
    path, name = tmp_path / "site.toml", 'new "one".x'
    path.write_text(text)
    before = EditedFile(path, []).file.parse().get("peers", {})
    EditedFile(path, [(("peers", name, "port"), 5), (("peers", name, "services"), ["mpps"])]).save()
    assert EditedFile(path, []).file.parse()["peers"] == before | {
        name: {"port": 5, "services": ["mpps"]}
    }
    assert EditedFile(path, [(("peers", name), None)]).file.parse().get("peers", {}) == before


def test_a_wrong_edit_is_not_saved(bench):
    with bench.daemon():
        before = bench.site_file().read_bytes()
        for key, value, words in (
            (("station", "ae_title"), "SEVENTEEN_LETTERS", "1 to 16 characters"),
            (("station", "device"), "cs2", "Did you mean 'cs1'?"),
            (("station", "port", "deeper"), 1, "cannot be set"),
        ):
            with pytest.raises(InputError, match=words):
                bench.ask(EditSite((SiteEdit(("station", "name"), "X"), SiteEdit(key, value))))
        assert bench.site_file().read_bytes() == before


def test_a_new_ae_title_is_in_force_at_once(bench):
    with bench.daemon():
        bench.ask(EditSite((SiteEdit(("station", "ae_title"), "ROOM2"),)))
        run("echoscu", "-aec", "ROOM2", "127.0.0.1", bench.port)
        assert run("echoscu", "-aec", "STANDIN", "127.0.0.1", bench.port, check=False).returncode


def test_a_file_mended_by_hand_lets_queued_work_go_and_keeps_the_open_exam(bench):
    bench.site["peers"]["pacs"]["ae_title"] = "PAX"
    with bench.daemon():
        bench.press("exam", "acquire")
        bench.wait_to_hear("rejected the called AE title")
        bench.site["peers"]["pacs"]["ae_title"] = "PACS"
        bench.site["station"]["device"] = "generic"
        bench.site_file()
        bench.hospital.log.wait_for("C-STORE")
        bench.press("acquire", "exam")
        bench.until(delivered)
    assert len({image.Manufacturer for image in bench.stored()}) == 1 and len(bench.stored()) == 2


@pytest.mark.parametrize("broken", ["[station]\nport = 'x'", ""])
def test_a_file_broken_by_hand_is_a_fault_and_the_old_settings_stay(bench, broken):
    with bench.daemon():
        bench.site_file().write_text(broken)
        assert "site.toml" in bench.status().faults[0]
        assert bench.cli("exam", *UNSCHEDULED).code == 2
        bench.press("exam", "acquire", "exam")
        bench.until(delivered)
    assert len(bench.stored()) == 1


def test_a_port_in_use_is_a_fault_until_it_is_free(bench):
    with socket.create_server(("127.0.0.1", bench.port)) as other, bench.daemon():
        assert "another program has that port" in bench.status().faults[0]
        other.close()
        assert bench.until(lambda state: state.station.listening).faults == ()


def test_the_link_follows_the_device(bench):
    with bench.daemon() as daemon:
        assert bench.ask(SetNetwork(speed="device")).status.speed == 100
        daemon.board.networking.end_trial(keep=True)
        bench.ask(EditSite((SiteEdit(("station", "device"), "generic"),)))
        network = bench.until(
            lambda state: state.network.status.speed == 1000 and not state.network.on_trial
        ).network
        assert network.settings.follows_device


def test_a_link_that_does_not_come_up_at_the_devices_speed_reverts_once():
    clock = [0]
    network = SimulatedNetwork(lambda: clock[0])
    networking = Networking(network, ())
    networking.change(SetNetwork(speed="device"))
    networking.end_trial(keep=True)
    networking.device_speeds = (10, 100)
    network.pull_cable()
    assert [networking.follow_device(), networking.follow_device()] == [None, None]
    assert network.on_trial() and network.settings().speed == 100
    clock[0] = 61
    assert "did not come up at the device's 100 Mbit/s" in networking.follow_device()
    assert not network.on_trial() and network.settings().speed is None


def test_a_link_that_does_not_come_up_without_its_limit_names_no_number():
    clock = [0]
    network = SimulatedNetwork(lambda: clock[0])
    networking = Networking(network, (10, 100))
    networking.change(SetNetwork(speed="device"))
    networking.end_trial(keep=True)
    networking.device_speeds = (10, 100, 1000)
    network.pull_cable()
    assert networking.follow_device() is None
    clock[0] = 61
    assert "did not come up at the device's own speed, so" in networking.follow_device()
    assert network.settings().speed == 100
