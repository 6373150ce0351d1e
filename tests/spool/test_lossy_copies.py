"""One image that leaves both with and without loss. DCMTK receives, and dciodvfy judges."""

import pydicom
import pytest

from tests.support.commands import standin
from tests.support.devices import choose, perform, run_exam
from tests.support.programs import validation_errors
from tests.support.servers import only_syntax_profile, storescp

BASELINE, ULTRASOUND = "1.2.840.10008.1.2.4.50", "1.2.840.10008.5.1.4.1.1.6.1"
MIX = "so one SOP Instance UID names two different images"


@pytest.fixture
def lossy(bench, tmp_path):
    """The folder of a second archive, which accepts nothing but JPEG baseline."""
    options = only_syntax_profile(tmp_path / "scp.cfg", ULTRASOUND, BASELINE)
    with storescp(tmp_path / "lossy", *options) as bench.site["peers"]["lossy"]:
        yield tmp_path / "lossy"


@pytest.mark.parametrize(("device", "first"), [("generic", "DERIVED"), ("mx1", "ORIGINAL")])
def test_a_mix_by_negotiation(bench, lossy, device, first):
    choose(bench, device)
    assert run_exam(bench, object_type="us", images=2)["done"]
    assert bench.said("warning").count(MIX) == standin(bench, "history", 1).out.count(MIX) == 1
    originals = {image.SOPInstanceUID: image for image in bench.stored()}
    for file in lossy.iterdir():
        copy = pydicom.dcmread(file)
        original = originals.pop(copy.SOPInstanceUID)
        assert (original.ImageType[0], original.LossyImageCompression) == ("ORIGINAL", "00")
        assert "DerivationDescription" not in original and "DerivationCodeSequence" not in original
        assert list(copy.ImageType) == [first, *original.ImageType[1:]]
        assert (copy.LossyImageCompression, copy.LossyImageCompressionMethod) == (
            "01",
            "ISO_10918_1",
        )
        assert validation_errors(file) == []
        if device == "generic":
            assert f"{copy.LossyImageCompressionRatio:.1f}:1" in copy.DerivationDescription
            assert [code.CodeValue for code in copy.DerivationCodeSequence] == ["113040"]
        else:
            assert "DerivationDescription" not in copy and "DerivationCodeSequence" not in copy
    assert not originals


def test_a_mix_across_a_restart_and_a_lost_database(bench, lossy):
    choose(bench, "generic")
    with bench.station(online=False) as station:
        perform(bench, station, object_type="us", images=2)
    peer = bench.site["peers"].pop("lossy")
    assert MIX not in standin(bench, "queue", "flush").err
    (bench.state / "spool.sqlite").unlink()
    bench.site["peers"]["lossy"] = peer
    result = standin(bench, "queue", "flush")
    assert result.code == 0 and result.err.count(MIX) == 1


@pytest.mark.parametrize("pacs_is_lossy", [False, True])
def test_a_lossy_export(bench, tmp_path, pacs_is_lossy):
    choose(bench, "generic")
    bench.site["media"] = {"transfer_syntax": BASELINE}
    if pacs_is_lossy:
        bench.site["peers"]["pacs"]["transfer_syntax"] = BASELINE
    assert run_exam(bench, object_type="us", folder=tmp_path / "out")["done"]
    assert (MIX in bench.said("warning")) != pacs_is_lossy
    [file] = (tmp_path / "out").rglob("I*")
    assert pydicom.dcmread(file).ImageType[0] == "DERIVED"
