import socket
from contextlib import nullcontext
from functools import partial

import pytest

from hal.errors import HardwareError
from hal.network import bus, kernel, manager
from hal.network.base import NetworkSettings, NetworkStatus
from hal.network.manager import NetworkManager


@pytest.fixture
def routes(monkeypatch):
    table = {}
    monkeypatch.setattr(kernel, "default_gateways", lambda: table)
    return table


@pytest.fixture
def add_port(tmp_path, monkeypatch, routes):
    def add(name, *folders, kind=1, devtype="", carrier=1):
        port = tmp_path / "class/net" / name
        for folder in ("", *folders):
            (port / folder).mkdir(parents=True, exist_ok=True)
        (port / "type").write_text(f"{kind}\n")
        (port / "carrier").write_text(f"{carrier}\n")
        (port / "uevent").write_text(f"DEVTYPE={devtype}\nINTERFACE={name}\n")

    monkeypatch.setattr(kernel, "wired_ports", partial(kernel.wired_ports, tmp_path))
    return add


def test_only_a_wired_port_is_ever_chosen(add_port, routes):
    add_port("lo", kind=772)
    add_port("wlan0", "device", devtype="wlan")
    add_port("docker0", devtype="bridge")
    add_port("veth1", "brport")
    routes["wlan0"] = "192.0.2.1"
    assert NetworkManager().status() == NetworkStatus()
    add_port("virtual0")
    assert kernel.wired_ports() == ["virtual0"]
    add_port("wired0", "device", carrier=0)
    assert kernel.wired_ports() == ["wired0"]


def test_the_routed_port_is_chosen_and_kept_when_its_cable_is_pulled(add_port, routes):
    add_port("wired0", "device", carrier=0)
    add_port("wired1", "device")
    add_port("wired2", "device")
    routes["wired2"] = "192.0.2.1"
    assert kernel.wired_ports() == ["wired2", "wired1", "wired0"]
    network = NetworkManager()
    assert network.status().interface == "wired2"
    routes.clear()
    add_port("wired2", "device", carrier=0)
    assert network.status().interface == "wired2"


def test_an_absent_port_has_no_link():
    assert NetworkManager("absent0").status() == NetworkStatus(interface="absent0")


def test_the_servers_behind_a_local_resolver_are_shown(tmp_path):
    stub, real = tmp_path / "stub", tmp_path / "real"
    stub.write_text("nameserver 127.0.0.53\n")
    real.write_text("# nameserver 192.0.2.9\n\nnameserver\nnameserver x\nnameserver 192.0.2.53\n")
    assert kernel.dns_servers((tmp_path / "absent", stub, real)) == ("192.0.2.53",)


def test_a_bus_that_is_absent_or_silent_is_a_plain_error(tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/bus")
    monkeypatch.setattr(bus, "TIMEOUT", 0.05)
    with pytest.raises(HardwareError, match="not running"):
        NetworkManager("absent0").settings()
    with socket.socket(socket.AF_UNIX) as silent:
        silent.bind(f"{tmp_path}/bus")
        silent.listen()
        with pytest.raises(HardwareError, match="does not answer"):
            NetworkManager("absent0").settings()


@pytest.mark.parametrize(
    ("speed", "comes_up_as", "tries"),
    [
        (100, (True, 100, "full"), [False]),
        (100, (True, 100, "half"), [False, True]),
        (10, (True, 1000, "full"), [False, True]),
        (100, (False, None, None), [False]),
        (1000, (True, 100, "full"), [False]),
    ],
)
def test_a_speed_is_forced_only_when_offering_it_gives_another(
    monkeypatch, speed, comes_up_as, tries
):
    network, begun = NetworkManager("eth0"), []

    def status():
        return NetworkStatus("eth0", "", *(comes_up_as if begun else (True, 1000, "full")))

    monkeypatch.setattr(network, "status", status)
    monkeypatch.setattr(network, "_snapshot", lambda bus: None)
    monkeypatch.setattr(manager, "connect", nullcontext)
    monkeypatch.setattr(manager, "SETTLING_SECONDS", 0)
    monkeypatch.setattr(manager.trial, "begin", lambda *given: begun.append(given[2].forced))
    network.apply(NetworkSettings(speed=speed))
    assert begun == tries
