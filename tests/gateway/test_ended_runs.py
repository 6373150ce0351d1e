"""A file that ends the gateway's process is set aside, and one that was merely in hand is not."""

import signal
import subprocess

import pytest

from appliance.gateway import _marks, worker
from appliance.handlers import gateway_import
from tests.gateway.test_folder import Crash, carried, padded, work_off
from tests.support.ecg import as_gateway, mfer, names_in
from tests.support.odd_files import attributes, meta, pixels

# No known file crashes a reader, so Python is started with a reader that does.
BROKEN_READER = """
import os, signal
from appliance.objects import forwarding

def decode(data, *more, sound=forwarding.decode):
    if b"2.25.666" in data:
        {failure}
    return sound(data, *more)

forwarding.decode = decode
"""


@pytest.fixture
def folder(bench):
    return as_gateway(bench)


def break_reader(tmp_path, monkeypatch, failure):
    (site := tmp_path / "python").mkdir()
    (site / "sitecustomize.py").write_text(BROKEN_READER.format(failure=failure))
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=":")


def write_study(folder):
    for name, uid in (("a", "2.25.1"), ("b", "2.25.666"), ("c", "2.25.3")):
        (folder / name).write_bytes(meta(uid=uid) + attributes(uid=uid) + pixels())


def end_run(bench, folder, monkeypatch, module, name):
    def crash(*_):
        raise Crash

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(module, name, crash)
        work_off(bench, folder)


def test_the_file_that_ended_the_daemon_is_set_aside_at_the_next_start(
    bench, folder, tmp_path, monkeypatch
):
    break_reader(tmp_path, monkeypatch, "os.kill(os.getpid(), signal.SIGSEGV)")
    write_study(folder)
    bench.site["gateway"]["folder"] = "in"
    first = subprocess.run(bench.command("run"), capture_output=True, cwd=tmp_path, timeout=100)
    assert first.returncode == -signal.SIGSEGV
    with bench.daemon():
        bench.wait_to_hear("Finished done/", times=2)
        bench.until(lambda state: not any(folder.glob("sending/*")))
    assert names_in(folder) == ["done/a", "done/c", "failed/b", "failed/b.reason.txt"]
    assert (folder / "failed/b.reason.txt").read_text() == (
        "Standin ended while it worked on b. Read by itself, the file crashes the reader "
        "(Segmentation fault), so it is set aside.\n"
    )


def test_a_file_that_exhausts_the_memory_is_set_aside(bench, folder, tmp_path, monkeypatch):
    write_study(folder)
    end_run(bench, folder, monkeypatch, gateway_import, "read_forwarded")
    break_reader(tmp_path, monkeypatch, "bytes(2_000_000_000)")
    work_off(bench, folder)
    assert "takes too much memory" in (folder / "failed/b.reason.txt").read_text()
    assert names_in(folder / "done") == ["a", "c"]


def test_a_file_that_was_only_in_hand_is_sent(bench, folder, monkeypatch):
    (folder / "a.mwf").write_bytes(mfer())
    end_run(bench, folder, monkeypatch, worker, "classify")
    assert len(names_in(folder)) == 2
    end_run(bench, folder, monkeypatch, gateway_import, "_convert")
    work_off(bench, folder)
    assert (names_in(folder), carried(bench)) == (["done/a.mwf"], padded(mfer()))


def test_a_file_that_passes_its_trial_cannot_end_every_run(bench, folder, monkeypatch):
    monkeypatch.setattr(_marks, "trial", lambda files: {})
    (folder / "a.mwf").write_bytes(mfer())
    for _ in range(10):
        end_run(bench, folder, monkeypatch, gateway_import, "_convert")
    work_off(bench, folder)
    assert "10 times in a row" in (folder / "failed/a.mwf.reason.txt").read_text()


def test_the_mark_of_a_file_that_was_taken_away_is_removed(bench, folder, monkeypatch):
    (folder / "a.mwf").write_bytes(mfer())
    end_run(bench, folder, monkeypatch, worker, "classify")
    (folder / "a.mwf").unlink()
    work_off(bench, folder)
    assert names_in(folder) == []
