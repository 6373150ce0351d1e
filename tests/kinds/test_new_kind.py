"""The kind in the manual is one module and one line in the list, and works everywhere."""

import ast
import re
from pathlib import Path

import pydicom
import pytest
from pydicom.fileset import FileSet

from appliance.control.checks import Verdict
from appliance.kinds.catalogue import KINDS
from appliance.load.template import ObjectTemplate
from appliance.profiles.statement import statement
from appliance.station.planning import Choice
from appliance.station.unspooled_exam import UnspooledExam
from tests.support.bench import PATIENT, delivered
from tests.support.devices import run_exam, with_printer
from tests.support.manual import examples
from tests.support.programs import run, validation_errors
from tests.support.site_check import check_site, evidence, results_of

SR, ELE = "1.2.840.10008.5.1.4.1.1.88.11", "1.2.840.10008.1.2.1"


@pytest.fixture
def writer(bench):
    module = {"__name__": "note"}
    exec(examples("kinds.md", "python")[0], module)
    (bench.folder / "writer.toml").write_text(examples("kinds.md", "toml")[0])
    bench.site["station"]["device"] = "writer.toml"
    bench.site["devices"] = {"writer": {"object": "note"}}
    KINDS.append(module["Note"])
    yield bench
    KINDS.remove(module["Note"])


def test_it_is_stored_listed_in_mpps_committed_and_exported(writer, tmp_path):
    with_printer(writer)
    summary = run_exam(writer, folder=tmp_path / "out", film=True)
    assert summary["done"]
    assert [image["destinations"] for image in summary["images"]] == [{"pacs": "committed"}] * 3
    notes = writer.stored()
    assert [(one.SOPClassUID, one.SeriesNumber, one.InstanceNumber) for one in notes] == [
        (SR, 1, number) for number in (1, 2, 3)
    ]
    assert validation_errors(*writer.stored_files()) == []
    assert "Test note 3" in run("dsrdump", writer.stored_files()[2]).stdout
    uids = [one.SOPInstanceUID for one in notes]

    [series] = writer.hospital.log.seen("N-SET")[0].attributes["PerformedSeriesSequence"]
    listed = series["ReferencedNonImageCompositeSOPInstanceSequence"]
    assert [item["ReferencedSOPInstanceUID"] for item in listed] == uids
    assert series["ReferencedImageSequence"] == []

    dicomdir = tmp_path / "out/DICOMDIR"
    assert validation_errors(dicomdir) == []
    exported = [(one.DirectoryRecordType, one.load().SOPInstanceUID) for one in FileSet(dicomdir)]
    assert exported == [("SR DOCUMENT", uid) for uid in uids]
    assert "has no pixels, so it is not printed" in writer.said("warning")


def test_the_buttons_make_it(writer):
    with writer.daemon():
        writer.press("exam")
        assert writer.status().exam.mode == "Note"
        assert writer.press("acquire").words == "Acquired image 3."
        writer.press("exam")
        writer.until(delivered)
    assert [one.SOPClassUID for one in writer.stored()] == [SR] * 3


def test_a_check_and_a_load_send_it_and_the_statement_lists_it(writer):
    others = ("cr", "dx", "us", "cine", "sc", "ecg", "general-ecg")
    with (writer.folder / "writer.toml").open("a") as file:
        file.write("[objects]\n" + "".join(f"{name} = false\n" for name in others))
    report = check_site(writer, "objects", "exam")
    assert report.verdict is Verdict.PASS
    assert "committed 3 images" in evidence(results_of(report, "exam")[0], "pass")

    setup = writer.setup()
    template, exam = ObjectTemplate(setup), UnspooledExam(setup, Choice(patient=PATIENT), "7")
    template.add_to(exam)
    template.add_to(exam)
    sent = [pydicom.dcmread(template.open(exam.plan, one, ELE), force=True) for one in exam.images]
    assert [(one.InstanceNumber, one.ContentSequence[0].TextValue) for one in sent] == [
        (number, f"Test note {note}") for number, note in enumerate((1, 2, 3, 1, 2, 3), start=1)
    ]
    assert "## Object 'note': Basic Text SR Storage" in statement(setup.profile)


def test_no_code_outside_the_kinds_asks_which_kind_it_has():
    """The import rules keep the kinds' classes out of reach. This keeps their names out."""
    names = {kind.name for kind in KINDS} - {kind.shot for kind in KINDS}
    root = Path(__file__).parents[2] / "appliance"
    for path in root.rglob("*.py"):
        if path.parent.name != "kinds" and path.name not in ("_adapters.py", "_moved.py"):
            source = path.read_text()
            texts = {n.value for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Constant)}
            assert not texts & names, path
            assert not re.search(r"pixels\.kind\b|is_waveform", source), path
