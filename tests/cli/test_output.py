"""A result that cannot be written, because the disk is full or the reader has left."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.bench import UNSCHEDULED
from tests.support.commands import standin
from tests.support.devices import choose
from tests.support.ecg import as_gateway, mfer
from tests.support.shortcuts import nothing_is_drawn  # noqa: F401

FULL = (
    "error: Cannot write to standard output: No space left on device. The output is incomplete.\n"
)


def run(bench, stdout, *arguments):
    result = subprocess.run(
        bench.command(*arguments), stdout=stdout, stderr=subprocess.PIPE, text=True
    )
    return result.returncode, result.stderr


@pytest.fixture
def full():
    with Path("/dev/full").open("wb") as device:
        yield device


@pytest.mark.parametrize("arguments", [["--help"], ["exam", "--list-faults"]])
def test_a_full_disk(bench, full, arguments):
    assert run(bench, full, *arguments) == (1, FULL)


def test_a_full_disk_through_a_daemon_does_not_stop_the_exam(bench, full):
    choose(bench, "cs1")
    with bench.daemon():
        assert run(bench, full, "status", "--json") == (1, FULL)
        assert run(bench, full, "exam", *UNSCHEDULED) == (1, FULL)
        assert standin(bench, "history", 1, "--json").json()["done"]


def test_a_closed_pipe_is_no_failure(bench):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        assert run(bench, pipe, "--help") == (0, "")


def test_a_file_that_a_command_writes(bench, tmp_path, monkeypatch):
    as_gateway(bench)
    (tmp_path / "a.mwf").write_bytes(mfer())
    assert standin(bench, "exam", *UNSCHEDULED, "--from", tmp_path / "a.mwf").code == 0
    extract = ("ecg", "extract", *bench.stored_files())
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_bytes)
        assert standin(bench, *extract, pipe).code == 0
    assert received.result() == mfer() and pipe.is_fifo()

    def no_room(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", no_room)
    new = tmp_path / "new"
    for arguments in ((*extract, new), ("--config", new, "init")):
        result = standin(bench, *arguments)
        assert result.code == 1 and f"{new}: No space left on device" in result.err
    assert not list(tmp_path.glob("new*"))


def test_ctrl_c_during_a_finalizer_still_ends_the_command():
    program = """
import signal, threading
from appliance.cli import main

class Finalized:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

@main.app.command()
def wait():
    Finalized()
    threading.Event().wait(30)

main.main()
"""
    result = subprocess.run([sys.executable, "-c", program, "wait"], capture_output=True)
    assert (result.returncode, result.stderr) == (130, b"")
