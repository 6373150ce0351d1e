"""`appliance.api`, as a program uses it."""

import sys

import pytest

from appliance import api
from tests.support.bench import run_command
from tests.support.devices import choose
from tests.support.manual import DOCS, examples


@pytest.mark.parametrize("index", [0, 1])
def test_each_example_has_ten_lines_at_most_and_prints_what_the_manual_shows(tmp_path, index):
    program = examples("api.md", "python")[index]
    assert program.count("\n") <= 10
    result = run_command([sys.executable, "-c", program], cwd=tmp_path)
    assert (result.code, result.out, result.err) == (0, examples("api.md", "text")[index], "")


def test_the_manual_has_every_name():
    page = (DOCS / "api.md").read_text()
    assert [name for name in api.__all__ if name not in page or not hasattr(api, name)] == []


@pytest.mark.parametrize("with_daemon", [False, True])
def test_it_works_alike_with_and_without_a_daemon(bench, with_daemon):
    choose(bench, "mx1")
    heard = []

    def work():
        site_file = str(bench.site_file())
        with api.connect(site_file, bench.state, lambda *given: heard.append(given)) as device:
            assert [one.ok for one in device.echo()] == [True, True]
            [order] = device.worklist(accession="A1007")
            first = device.exam(order.accession, loops=1, views="carotid")
            assert device.check(only="resend").passed
            second = device.exam(patient_id="T-9", patient_name="Test^Api", discontinue=True)
            with pytest.raises(api.InputError, match="no view 'chest'"):
                device.exam(order.accession, views=["chest"])
            with pytest.raises(api.InputError, match="`images` cannot be negative"):
                device.exam(order.accession, images=-1)
        return first, second

    if with_daemon:
        with bench.daemon():
            first, second = work()
    else:
        first, second = work()
    assert (first["done"], first["status"], len(first["images"])) == (True, "COMPLETED", 2)
    assert (second["done"], second["status"]) == (True, "DISCONTINUED")
    assert [one.BodyPartExamined for one in bench.stored()[:2]] == ["NECK"] * 2
    assert any(exam == first["exam"] and "stored image 2" in entry.text for exam, entry in heard)


def test_work_that_a_peer_does_not_take_stays_queued(bench):
    choose(bench, "mx1")
    bench.hospital.faults.switch_on("store-status=C000", "worklist-status=C000")
    with api.connect(bench.site_file(), bench.state) as device:
        exam = device.exam(patient_id="T-9", patient_name="Test^Api")
        with pytest.raises(api.PeerError, match="C000"):
            device.worklist()
    assert not exam["done"] and "C000" in exam["queued"][0]["problem"]
    assert len(bench.spooled()) == 1


def test_a_wrong_site_file_is_refused_in_words(bench, tmp_path):
    (other := tmp_path / "other.toml").write_text('[station]\ndevice = "cs2"\n')
    with pytest.raises(api.InputError, match=r"line 2: station\.device"):
        api.load_site(other)
    assert api.load_site(bench.site_file()).profile.name == "cs1"
    refused = pytest.raises(api.InputError, match=r"uses .*site\.toml, not .*other\.toml")
    with bench.daemon(), refused, api.connect(other, bench.state):
        pass
