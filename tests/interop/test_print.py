"""Films out of DCMTK's print server."""

import numpy as np
import pydicom
import pytest

from tests.support.devices import choose, run_exam
from tests.support.servers import dcmprscp


@pytest.fixture
def printer(bench, tmp_path):
    with dcmprscp(tmp_path / "printer") as bench.site["peers"]["printer"]:
        yield tmp_path / "printer"


def films(folder):
    return [pydicom.dcmread(path) for path in folder.glob("SP_*.dcm")]


@pytest.mark.parametrize("device", ["cs1", "maxxvue", "generic"])
def test_a_film_with_the_devices_defaults(bench, printer, device):
    choose(bench, device)
    summary = run_exam(bench, film=True)
    assert summary["done"] and summary["outputs"][0]["films"] == 1
    [film], [image] = films(printer), map(pydicom.dcmread, printer.glob("HG_*.dcm"))
    assert film.FilmBoxContentSequence[0].ImageDisplayFormat == "STANDARD\\1,1"
    [picture], printed = summary["pictures"], image.pixel_array
    assert (printed.shape, printed.max(), image.BitsStored) == (picture.pixels.shape, 4095, 12)
    # Above the caption, the film is the picture: bright where it is dense.
    likeness = np.corrcoef(printed[:100].ravel(), picture.pixels[:100].ravel())[0, 1]
    assert likeness * (-1 if picture.photometric == "MONOCHROME1" else 1) > 0.99
    if device == "cs1":
        [table] = film.PresentationLUTContentSequence[0].PresentationLUTSequence
        assert list(table.LUTDescriptor) == [4096, 0, 12]
    if device != "generic":
        assert "N-GET for its status with status 0105" in bench.said("warning")


@pytest.mark.parametrize("device", ["cs1", "maxxvue"])
def test_the_sites_settings_reach_the_film(bench, printer, device):
    choose(bench, device)
    bench.site["print"] = {"layout": "2x1", "film_size": "8x10", "orientation": "landscape"}
    bench.site["print"] |= {"trim": True, "polarity": "reverse", "border_density": "white"}
    assert run_exam(bench, film=True, images=3)["done"]
    assert sorted(len(film.ImageBoxContentSequence) for film in films(printer)) == [1, 2]
    for film in films(printer):
        [box] = film.FilmBoxContentSequence
        assert (box.ImageDisplayFormat, box.FilmSizeID) == ("STANDARD\\2,1", "8INX10IN")
        assert (box.FilmOrientation, box.Trim, box.BorderDensity) == ("LANDSCAPE", "YES", "WHITE")
        assert film.ImageBoxContentSequence[0].Polarity == "REVERSE"


@pytest.mark.parametrize(
    ("setting", "status"),
    [
        ('[print]\nannotation_format = "P1_TM_CC_ID_MS"', "0105 (no such attribute)"),
        ('[devices.cs1.private.film_box]\ncreator = "KONICA"', "0105 (no such attribute)"),
        ('[print]\nconfiguration = "KC_LUT=1"', "0106 (an attribute has an invalid value)"),
        ('[print]\nfilm_size = "A3"', "0106 (an attribute has an invalid value)"),
    ],
)
def test_what_it_refuses_is_told_by_step_and_status_and_can_be_mended(
    bench, printer, setting, status
):
    choose(bench, "cs1")
    bench.extra = setting
    summary = run_exam(bench, film=True)
    [job] = summary["queued"]
    assert (job["kind"], job["state"], summary["done"]) == ("print", "parked", False)
    assert f"refused the film box's N-CREATE with status {status}" in job["problem"]
    assert (films(printer), summary["phase"]) == ([], "finished")
    bench.extra = ""
    assert bench.cli("queue", "retry", job["id"]).code == 0
    assert (len(films(printer)), bench.spooled()) == (1, [])
