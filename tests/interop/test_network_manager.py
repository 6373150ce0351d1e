"""Against a real NetworkManager and polkit, read back with `ip` and `nmcli`."""

from dataclasses import replace

import pytest

from hal.errors import HardwareError
from hal.network.base import NetworkSettings
from hal.network.bus import POLKIT_ACTIONS
from tests.support.namespace import GATEWAY, LEASED, NOBODY, PORT, network_lab
from tests.support.namespace_client import Client
from tests.support.programs import eventually

OLD = NetworkSettings("static", "192.0.2.5/24")
NEW = NetworkSettings("static", "192.0.2.10/24", GATEWAY, ("192.0.2.53", "198.51.100.53"))
OTHER = NetworkSettings("static", "198.51.100.20/25")
AUTOMATIC = "Wired connection 1"


@pytest.fixture
def lab(tmp_path):
    with network_lab(tmp_path) as running:
        yield running


@pytest.fixture
def network(lab):
    return Client(lab)


@pytest.fixture
def site(lab):
    """A profile that somebody else wrote."""
    add_profile(lab, "ifname", PORT, "ipv4.dns-search", "example.org", "ethernet.mtu", "1400")
    lab.run(["nmcli", "connection", "up", "site"])


def add_profile(lab, *more):
    static = ["ipv4.method", "manual", "ipv4.addresses", OLD.address]
    lab.run(["nmcli", "connection", "add", "type", "ethernet", "con-name", "site", *static, *more])


def profiles(lab):
    names = lab.run(["nmcli", "-g", "NAME", "connection"]).stdout.splitlines()
    return sorted(name for name in names if name not in ("lo", AUTOMATIC))


def fields(lab, name, *names):
    query = ["nmcli", "--show-secrets", "-g", ",".join(names), "connection", "show", name]
    return lab.run(query).stdout.splitlines()


def on_disk(lab):
    return lab.run(["grep", "-rh", "", "/etc/NetworkManager/system-connections"], False).stdout


def test_a_confirmed_change_keeps_the_rest_of_the_profile_and_survives(lab, site, network):
    assert (network.settings(), network.on_trial()) == (OLD, None)
    before = on_disk(lab)
    wanted = replace(NEW, speed=100, duplex="half", follows_device=True)
    network.apply(replace(wanted, address="192.0.2.10 255.255.255.0"))
    assert lab.addresses() == [NEW.address]
    assert f"default via {GATEWAY} dev {PORT}" in lab.run(["ip", "route"]).stdout
    assert on_disk(lab) == before
    assert 40 < network.on_trial() < 60
    assert network.settings() == wanted

    network.confirm()
    assert lab.addresses() == [NEW.address]
    assert (network.on_trial(), profiles(lab)) == (None, ["site"])
    assert OLD.address not in on_disk(lab)

    lab.reboot()
    lab.wait_for(NEW.address)
    assert network.settings() == wanted
    link = [f"802-3-ethernet.{key}" for key in ("auto-negotiate", "speed", "duplex", "mtu")]
    kept = fields(lab, "site", *link, "ipv4.dns-search")
    assert kept == ["yes", "100", "half", "1400", "example.org"]
    status = eventually(lambda: (now := network.status()).dns and now, "the DNS servers")
    assert (status.interface, status.link, status.speed) == (PORT, True, 10_000)
    assert (status.address, status.gateway, status.dns) == (NEW.address, GATEWAY, NEW.dns)
    assert f" {status.mac} " in lab.run(["ip", "link", "show", PORT]).stdout


def test_a_second_change_has_a_fresh_time_and_reverts_to_what_was_confirmed(lab, site, network):
    before = on_disk(lab)
    network.apply(replace(NEW, speed=10), 30)
    network.apply(OTHER, 300)
    assert (lab.addresses(), network.settings()) == ([OTHER.address], OTHER)
    assert 280 < network.on_trial() < 301
    network.revert()
    lab.wait_for(OLD.address)
    assert (network.settings(), profiles(lab), on_disk(lab)) == (OLD, ["site"], before)
    with pytest.raises(HardwareError, match="No network change is on trial"):
        network.revert()


def test_a_change_reverts_though_its_process_was_killed(lab, site, network):
    Client(lab, killed=True).apply(NEW, 3)
    assert "connection 'site (on trial)'" in lab.log.read_text()
    lab.wait_for(OLD.address)
    assert profiles(lab) == ["site"]
    with pytest.raises(HardwareError, match=r"No network change is on trial.*reverted"):
        network.confirm()


def test_an_unconfirmed_change_survives_neither_a_power_cut_nor_a_restart(lab, site, network):
    network.apply(NEW)
    lab.reboot()
    lab.wait_for(OLD.address)

    network.apply(NEW)
    lab.stop_manager()
    assert network.status().address == NEW.address
    with pytest.raises(HardwareError, match=r"not running.*systemctl start"):
        network.confirm()
    lab.start_manager()
    assert network.on_trial() is None
    lab.wait_for(OLD.address)
    assert profiles(lab) == ["site"]


def test_a_new_box_that_waits_for_dhcp_in_vain_takes_a_static_address(lab, network):
    eventually(lambda: AUTOMATIC in lab.run(["nmcli", "device"]).stdout, "the first profile")
    assert network.settings() == NetworkSettings()
    network.apply(OTHER)
    network.revert()
    eventually(lambda: f"{AUTOMATIC}\n" in lab.run(["nmcli", "-t", "device"]).stdout, "its return")
    network.apply(NEW)
    network.confirm()
    lab.reboot()
    lab.wait_for(NEW.address)


def test_a_port_with_no_profile_gets_one_and_dhcp_needs_no_server_yet(lab, network):
    eventually(lambda: AUTOMATIC in lab.run(["nmcli", "device"]).stdout, "the first profile")
    lab.run(["nmcli", "connection", "delete", AUTOMATIC])
    assert network.settings() == NetworkSettings()
    network.apply(NEW)
    network.revert()
    lab.wait_for()
    network.apply(NetworkSettings(speed=1000))
    network.confirm()
    assert profiles(lab) == [f"Standin {PORT}"]
    assert "speed=1000" in on_disk(lab)

    lab.serve_dhcp()
    lab.wait_for(f"{LEASED}/24")
    eventually(lambda: network.status().dns == (GATEWAY,), "the leased DNS server")
    network.apply(NetworkSettings(dns=("192.0.2.53",)))
    eventually(lambda: network.status().dns == ("192.0.2.53",), "our DNS server alone")
    assert network.status().gateway == GATEWAY


def test_changes_work_with_no_cable(lab, site, network):
    lab.set_cable(False)
    lab.reboot()
    status = network.status()
    assert (status.interface, status.link, status.speed, status.duplex) == (PORT, False, None, None)
    network.apply(OTHER)
    assert network.settings() == OTHER
    network.revert()
    assert network.settings() == OLD

    network.apply(NEW)
    lab.set_cable(True)
    lab.wait_for(NEW.address)
    network.revert()
    lab.wait_for(OLD.address)


def test_a_profile_for_any_port_stays_and_its_password_is_carried_over(lab, network):
    lab.set_cable(False)
    lab.reboot()
    login = ["802-1x.eap", "md5", "802-1x.identity", "box", "802-1x.password", "open sesame"]
    add_profile(lab, "connection.autoconnect-priority", "7", *login)
    network.apply(NEW)
    network.confirm()
    assert profiles(lab) == [f"Standin {PORT}", "site"]
    kept = fields(lab, f"Standin {PORT}", "connection.autoconnect-priority", "802-1x.password")
    assert (kept, network.settings()) == (["8", "open sesame"], NEW)


def test_only_the_profile_that_was_copied_is_replaced(lab, site, network):
    spare = ["con-name", "spare", "ifname", PORT, "connection.autoconnect-priority", "7"]
    lab.run(["nmcli", "connection", "add", "type", "ethernet", *spare])
    network.apply(OTHER)
    network.apply(NEW)
    network.confirm()
    assert profiles(lab) == ["site", "spare"]
    assert fields(lab, "site", "ipv4.addresses", "ipv4.dns-search") == [NEW.address, "example.org"]


@pytest.mark.parametrize("ipv6", ["auto", "disabled"])
def test_an_address_in_use_is_refused(lab, site, network, ipv6):
    lab.run(["nmcli", "connection", "modify", "site", "ipv6.method", ipv6])
    with pytest.raises(HardwareError, match=f"{GATEWAY}.*another machine"):
        network.apply(NetworkSettings("static", f"{GATEWAY}/24"))
    lab.wait_for(OLD.address)
    assert (network.on_trial(), profiles(lab)) == (None, ["site"])


def test_what_cannot_be_set_is_explained(lab, site, network):
    with pytest.raises(HardwareError, match="outside the subnet"):
        network.apply(replace(OTHER, gateway=GATEWAY))
    with pytest.raises(HardwareError, match="no network port 'eth9'"):
        Client(lab, "eth9").apply(NEW)
    with pytest.raises(HardwareError, match="lo is not a wired port"):
        Client(lab, "lo").apply(NEW)
    assert lab.addresses() == [OLD.address]
    lab.run(["nmcli", "device", "set", PORT, "managed", "no"])
    with pytest.raises(HardwareError, match=f"does not manage {PORT}"):
        network.apply(NEW)


def test_a_port_that_another_program_set_up_is_left_alone(tmp_path):
    with network_lab(tmp_path, manager=False) as lab:
        lab.run(["ip", "address", "add", OLD.address, "dev", PORT])
        lab.run(["ip", "link", "set", PORT, "up"])
        lab.start_manager()
        eventually(lambda: "externally" in lab.run(["nmcli", "device"]).stdout)
        with pytest.raises(HardwareError, match="Another program has set up"):
            Client(lab).apply(NEW)
        assert lab.addresses() == [OLD.address]


def test_a_user_needs_the_three_polkit_actions_and_no_more(lab, site):
    def grant(actions):
        rule = f"""polkit.addRule(function(action, subject) {{
            return {list(actions)}.indexOf(action.id) < 0 ? "no" : "yes"; }});"""
        lab.run(["tee", "/etc/polkit-1/rules.d/00-test.rules"], input=rule)
        polkit = lab.start(["/usr/lib/polkit-1/polkitd", "--no-debug"])
        sockets = ["dbus-send", "--system", "--print-reply", "--dest=org.freedesktop.DBus", "/"]
        names = [*sockets, "org.freedesktop.DBus.ListNames"]
        eventually(lambda: "PolicyKit1" in lab.run(names).stdout, "polkit")
        return polkit

    network = Client(lab, user=NOBODY)
    for missing in POLKIT_ACTIONS:
        polkit = grant(set(POLKIT_ACTIONS) - {missing})
        with pytest.raises(HardwareError, match=f"not allowed.*{missing}"):
            network.apply(NEW)
        assert network.settings() == OLD
        lab.stop(polkit)
    grant(POLKIT_ACTIONS)
    network.apply(NEW)
    network.confirm()
    assert (lab.addresses(), profiles(lab)) == ([NEW.address], ["site"])
