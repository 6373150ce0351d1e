"""Loads that must not start."""

import sys

import pytest
from typer.testing import CliRunner

from appliance.cli.main import app
from appliance.errors import InputError
from tests.support.bench import run_command
from tests.support.terminal import Terminal

ONE_EXAM = ("--devices", 1, "--duration", 1)


def invoke(bench, *arguments):
    """In this process, so only for what ends before Locust is imported."""
    given = ["--config", bench.site_file(), "load", *arguments]
    result = CliRunner().invoke(app, list(map(str, given)))
    assert "locust" not in sys.modules
    return result


@pytest.fixture
def elsewhere(bench):
    """Not a loopback address by its number, though Linux takes it for this machine."""
    bench.site["peers"]["pacs"]["host"] = "0.0.0.0"
    bench.site["listener"]["address"] = "127.0.0.1"
    return bench


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--devices 0", "--devices must be from 1 to 1,000"),
        ("--devices 99999999999", "--devices must be from 1 to 1,000"),
        ("--duration inf", "--duration must be from 1 to 86,400"),
        ("--duration nan", "--duration must be from 1 to 86,400"),
        ("--rate -1", "--rate must be from 0"),
        ("--rate 1e-320", "--rate must be 0, or at least"),
        ("--images 1001", "--images must be from 1 to 1,000"),
        ("--wait 1e9", "--wait must be from 0 to 3,600"),
        ("--ramp-up 60", "--ramp-up must be shorter than the 60 s run"),
        ("--mix cs2", "Did you mean 'cs1'?"),
        ("--mix cs1=0", "Cannot read 'cs1=0' in --mix"),
        ("--mix cs1,,mx1", "Cannot read '' in --mix"),
        ("--mix cs1,cs1=2", "names 'cs1' twice"),
        ("--mix cs1=99,mx1", "none would be 'mx1'"),
        ("--ae-prefix THIRTEEN_LONG", "--ae-prefix takes 1 to 12"),
        ("--ae-prefix A\\B", "--ae-prefix takes 1 to 12"),
        ("--workers 0", "must be from 1 to 10"),
        ("--workers 11", "must be from 1 to 10"),
        ("--devices 251", "must be from 2 to 64"),
        ("--bind 127.0.0.1", "Give their number in --remote-workers"),
        ("--remote-workers 1 --bind 127.0.0.1:70000", "--bind cannot be"),
        ("--join tcp://127.0.0.1", "--join cannot be"),
        ("--join 127.0.0.1 --devices 10", "--devices is for the master"),
        ("--html no/such/folder/report.html", "Cannot write no/such/folder/report.html"),
    ],
)
def test_bad_options_are_named(offline, arguments, words):
    error = invoke(offline, *arguments.split()).exception
    assert isinstance(error, InputError) and words in str(error)


def test_a_site_that_cannot_take_the_load_is_named(offline):
    offline.site["devices"]["mx1"] = {"object": "cine", "pixels": {"cine": {"seconds": 60}}}
    assert "Shorten devices.mx1.pixels.cine" in str(invoke(offline, "--mix", "mx1").exception)
    del offline.site["peers"]["pacs"]
    assert 'No peer in the site file has "store"' in str(invoke(offline).exception)


def test_without_locust_it_says_how_to_get_it_and_still_lists_the_titles(offline):
    hidden = "import sys; sys.modules['locust'] = None; import appliance.cli.main as m; m.main()"
    command = [sys.executable, "-c", hidden, "--config", offline.site_file(), "load"]
    refused = run_command(command)
    assert refused.code == 2 and "pip install '.[load]'" in refused.err

    listed = run_command([*command, "--titles", "--devices", "2", "--mix", "mx1,cs1", "--json"])
    assert listed.json() == [
        {"ae_title": "LOAD0001", "device": "mx1", "port": offline.port},
        {"ae_title": "LOAD0002", "device": "cs1", "port": offline.port},
    ]


@pytest.mark.parametrize("role", [ONE_EXAM, ("--join", "127.0.0.1")])
def test_with_no_terminal_it_leaves_other_machines_alone(elsewhere, role):
    result = invoke(elsewhere, *role)
    assert isinstance(result.exception, InputError) and "Give --yes" in str(result.exception)
    assert "would go to PACS at 0.0.0.0" in result.stderr


def test_on_a_terminal_it_asks_and_only_yes_will_do(elsewhere):
    for answer, status, stored in (("\n", 1, 0), ("y\n", 0, 1)):
        with Terminal(elsewhere.command("load", *ONE_EXAM), size=(200, 40)) as terminal:
            terminal.sees("1 device (LOAD0001)", "PACS at 0.0.0.0", "Go on?")
            assert not elsewhere.hospital.log.seen("A-ASSOCIATE")
            terminal.type(answer)
            assert terminal.exit_status() == status, terminal.text
        assert len(elsewhere.stored_files()) == stored


def test_a_taken_port_for_the_workers_is_named(bench):
    taken = f"127.0.0.1:{bench.hospital.ris_port}"
    result = bench.cli("load", "--remote-workers", 1, "--bind", taken)
    assert result.code == 1 and f"{taken}: another program has that port" in result.err


def test_it_does_not_start_while_the_daemon_has_the_port_for_reports(bench):
    with bench.daemon():
        result = bench.cli("load", *ONE_EXAM)
    assert result.code == 1
    assert "another program has that port" in result.err and "Stop the daemon" in result.err
    assert not bench.arrivals()
