"""Jobs whose service or peer is taken out of the site file."""

import re
import shlex

import pytest

from tests.support.commands import standin
from tests.support.devices import choose, perform, with_printer
from tests.support.shortcuts import nothing_is_drawn  # noqa: F401

SERVICES = {
    "mpps": ("ris", "N-CREATE"),
    "store": ("pacs", "C-STORE"),
    "commit": ("pacs", "N-ACTION"),
    "print": ("printer", "Film"),
}


@pytest.fixture
def queued(bench):
    choose(bench, "cs1")
    with_printer(bench)
    with bench.station(online=False) as station:
        perform(bench, station, film=True, images=2)
    return bench


def take_out(bench, service):
    """Returns the peers as they were."""
    peers, name = bench.site["peers"], SERVICES[service][0]
    left = [each for each in peers[name]["services"] if each != service] or ["query"]
    left = ["query"] if service == "store" else left
    bench.site["peers"] = peers | {name: peers[name] | {"services": left}}
    return peers


@pytest.mark.parametrize("service", SERVICES)
def test_the_peer_is_not_called_until_the_service_is_put_back(queued, service):
    peers, (name, message) = take_out(queued, service), SERVICES[service]
    result = standin(queued, "queue", "flush", "--json")
    assert result.code == 1 and not queued.hospital.log.seen(message)
    assert result.err.count(f'peers.{name}, which no longer has "{service}"') == 1
    assert "until a setting changes" in result.err and "goes on from here" not in result.err
    assert {(job["state"], job["attempts"]) for job in result.json()} == {("refused", 0)}
    assert len(queued.spooled()) == (0 if service == "mpps" else 2)
    queued.site["peers"] = peers
    assert standin(queued, "queue", "flush").code == 0 and queued.hospital.log.seen(message)
    assert standin(queued, "history", 1, "--json").json()["done"] and queued.spooled() == []


@pytest.mark.parametrize(("service", "undelivered"), [("mpps", 0), ("commit", 2)])
def test_the_advice_to_drop_the_jobs_works(queued, service, undelivered):
    take_out(queued, service)
    advice = re.search("run `standin (.+?)`", standin(queued, "queue", "flush").err)[1]
    assert standin(queued, *shlex.split(advice)).code == 0
    assert standin(queued, "queue").out == "Nothing is queued.\n"
    assert (len(queued.stored()), len(queued.spooled("undelivered"))) == (2, undelivered)


def test_only_the_chosen_jobs_are_dropped(queued):
    def drop(*options):
        result = standin(queued, "queue", "drop", *options)
        return result.code, result.out or result.err

    assert "Did you mean 'mpps'?" in drop("--service", "mps")[1]
    assert drop("--peer", "ris", "--service", "store")[0] == 2
    assert drop("--exam", 2, "--peer", "ris")[0] == 2
    assert drop("--exam", 1, "--service", "print") == (0, "Dropped 1 job.\n")
    assert drop("--peer", "ris") == (0, "Dropped 1 job.\n")
    assert {job["peer"] for job in standin(queued, "queue", "--json").json()} == {"pacs"}


def test_a_daemon_follows_the_site_file(queued):
    ris = queued.site["peers"].pop("ris")
    with queued.daemon():
        queued.until(lambda state: state.queue.total == state.queue.stuck == 2)
        assert "peers.ris, which the site file no longer has" in queued.said("error")
        assert not queued.hospital.log.seen("N-CREATE") and len(queued.stored()) == 2
        queued.site["peers"]["ris"] = ris
        queued.site_file()
        queued.until(lambda state: not state.queue.total)
    [step] = queued.hospital.mpps.steps.values()
    assert step["PerformedProcedureStepStatus"] == "COMPLETED"
