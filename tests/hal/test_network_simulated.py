from types import SimpleNamespace

import pytest

from hal.errors import HardwareError, ImpossibleSetting
from hal.network.base import NetworkSettings
from hal.network.simulated import SimulatedNetwork

FIRST = NetworkSettings("static", "192.0.2.10/24", "192.0.2.254", speed=100, duplex="half")
SECOND = NetworkSettings("static", "192.0.2.20/24")


@pytest.fixture
def clock():
    return SimpleNamespace(now=0.0)


@pytest.fixture
def network(clock):
    return SimulatedNetwork(lambda: clock.now)


def test_a_confirmed_change_stays_and_the_status_follows_it(network, clock):
    network.apply(FIRST)
    network.confirm()
    clock.now = 1000
    status = network.status()
    assert (status.address, status.gateway) == (FIRST.address, FIRST.gateway)
    assert (status.speed, status.duplex, network.on_trial()) == (100, "half", None)


def test_a_second_change_has_a_fresh_time_and_reverts_to_what_was_confirmed(network, clock):
    before = network.status()
    network.apply(FIRST)
    clock.now = 50
    network.apply(SECOND)
    clock.now = 109
    assert (network.settings(), network.on_trial()) == (SECOND, 1)
    clock.now = 110
    with pytest.raises(HardwareError, match="No network change is on trial"):
        network.confirm()
    assert network.status() == before


def test_a_change_can_be_reverted_at_once(network):
    network.apply(FIRST)
    network.revert()
    assert (network.settings(), network.on_trial()) == (NetworkSettings(), None)


@pytest.mark.parametrize("change", [(NetworkSettings("static", "192.0.2.10"), 60), (FIRST, 0)])
def test_a_refused_change_starts_no_trial(network, change):
    with pytest.raises(ImpossibleSetting):
        network.apply(*change)
    assert (network.settings(), network.on_trial()) == (NetworkSettings(), None)


def test_the_cable_can_be_pulled(network):
    network.pull_cable()
    status = network.status()
    assert (status.interface, status.link, status.speed, status.address) == (
        "sim0",
        False,
        None,
        "",
    )
    network.plug_cable()
    assert network.status().link
