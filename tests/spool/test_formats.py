"""State folders and site files as released versions wrote them. They are never regenerated."""

import shutil
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from appliance.config.site import Site
from appliance.config.toml_file import TomlFile
from appliance.site_setup import Setup
from appliance.spool.schema import FORMAT
from appliance.station.rows import exam_summary
from tests.support.bench import small_picture
from tests.support.devices import with_printer

FORMATS = Path(__file__).parent / "formats"


@pytest.mark.parametrize(
    "path", sorted(FORMATS.glob("*/site.toml")), ids=lambda one: one.parent.name
)
def test_a_released_site_file_means_what_it_meant(path):
    def check(written, read):
        for key, value in written.items():
            if isinstance(value, dict):
                check(value, read[key])
            else:
                assert read[key] in (value, [value], f"STANDARD\\{value}"), key

    site = TomlFile.read(path).load(Site)
    check(tomllib.loads(path.read_text()), site.model_dump(mode="json"))
    assert Setup.load(path).site.peers == site.peers


@pytest.mark.parametrize(
    ("version", "rebuilt"),
    [(version, False) for version in range(1, FORMAT + 1)]
    + [(version, True) for version in range(3, FORMAT + 1)],
)
def test_a_released_state_folder_opens_whole_and_delivers(bench, version, rebuilt):
    """Each has four exams: one done, one with a parked image, one queued and one open.

    From format 2 on, the queued one is to be printed, and the open one exported.
    """
    with_printer(bench)
    bench.site["media"] = {"backend": "simulated"}
    (stick := bench.folder / "sticks/STICK").mkdir(parents=True)
    others = shutil.ignore_patterns("spool.sql", "site.toml")
    shutil.copytree(FORMATS / str(version), bench.state, ignore=others)
    with closing(sqlite3.connect(bench.state / "spool.sqlite")) as database:
        database.executescript((FORMATS / str(version) / "spool.sql").read_text())
    if rebuilt:
        (bench.state / "spool.sqlite").unlink()
    queued = {path.stem: path.read_bytes()[-32:] for path in bench.spooled()}

    with bench.station() as station:
        spool = station.spool
        assert len(bench.spooled("exams")) == 4
        done = exam_summary(spool, spool.exams.get(1), with_record=True)
        assert done["done"] and "森田" in done["patient_name"]
        assert rebuilt or "N-SET-RSP" in [entry["message"] for entry in done["record"]]
        assert spool.exams.of_input("00000000000000000001-5eed") == (1 if version > 1 else None)
        station.console.acquire(small_picture())
        station.console.end()
        spool.ledger.requeue(spool.jobs.all(2))
        assert all(bench.finish(station, exam)["done"] for exam in (2, 3, 4))

    stored = {image.SOPInstanceUID: image.PixelData for image in bench.stored()}
    assert len(queued) == 4 and queued.items() < stored.items()
    assert [
        step["PerformedProcedureStepStatus"] for step in bench.hospital.mpps.steps.values()
    ] == ["COMPLETED"] * 2
    outputs = len(bench.hospital.log.seen("Film")), len(list(stick.rglob("I*")))
    assert outputs == ((2, 2) if version > 1 else (0, 0))
