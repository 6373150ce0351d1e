"""Folders and files whose names are in Latin-1, and so are not UTF-8."""

import os
from contextlib import nullcontext

import pytest
from pydicom.fileset import FileSet

from tests.support.bench import UNSCHEDULED, Bench
from tests.support.commands import standin
from tests.support.devices import choose
from tests.support.ecg import mfer
from tests.support.shortcuts import nothing_is_drawn  # noqa: F401

NAME, SHOWN = os.fsdecode(b"R\xf6ntgen"), "R\\xf6ntgen"


@pytest.fixture
def latin(tmp_path, hospital):
    """A bench whose site file, state folder and sticks are all in such a folder."""
    (tmp_path / NAME / "sticks" / NAME).mkdir(parents=True)
    bench = Bench(tmp_path / NAME, hospital)
    choose(bench, "generic")
    bench.site["media"] = {"backend": "simulated"}
    return bench


@pytest.mark.parametrize("with_daemon", [False, True])
def test_an_exam_with_its_input_exports_and_reports(latin, with_daemon):
    source, out = latin.folder / f"{NAME}.mwf", latin.folder / "out"
    source.write_bytes(mfer())
    with latin.daemon() if with_daemon else nullcontext():
        exam = standin(latin, "exam", *UNSCHEDULED, "--from", source, "--export", out, "--stick")
        assert exam.code == 0 and f"{SHOWN}/out." in exam.out and f"medium {SHOWN}." in exam.out
        summary = standin(latin, "history", 1, "--json").json()
        assert summary["outputs"][0]["to"] == str(out)
        assert f"{SHOWN}/out." in standin(latin, "history", 1).out
        assert standin(latin, "media", "--json").json()[0]["label"] == NAME
        reports = ("--html", out / "a.html", "--junit", out / "a.xml")
        assert standin(latin, "check", "--only", "reach", *reports).code == 0
        if with_daemon:
            assert standin(latin, "status").code == 0
    assert (
        len(FileSet(out / "DICOMDIR"))
        == len(FileSet(latin.folder / f"sticks/{NAME}/DICOMDIR"))
        == 1
    )
    assert (out / "a.html").stat().st_size and (out / "a.xml").stat().st_size


def test_a_queued_export_outlives_the_database_and_a_missing_folder(latin):
    out = latin.folder / "out"
    standin(latin, "exam", *UNSCHEDULED, "--export", out, "--wait", 0)
    (latin.state / "spool.sqlite").unlink()
    out.rmdir()
    assert f"{SHOWN}/out is not there" in standin(latin, "queue", "flush").err
    assert f"{SHOWN}/out is not there" in standin(latin, "queue").out
    out.mkdir()
    assert standin(latin, "queue", "flush").code == 0 and len(FileSet(out / "DICOMDIR")) == 1
