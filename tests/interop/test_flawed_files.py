"""A file that DCMTK's storescp does not take is looked at before the peer is blamed."""

from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest

from appliance.delivery import files as delivery
from appliance.delivery.files import send_files
from appliance.dicom.files import inspect_file
from appliance.errors import InputError
from tests.gateway.test_folder import work_off
from tests.support import odd_files as odd
from tests.support.ecg import as_gateway, names_in
from tests.support.odd_files import attributes, element, encapsulated, item, meta, pixels
from tests.support.programs import free_port, serving

OWN = Path(pydicom.__file__).parent / "data" / "test_files"
STREAM = bytes(imagecodecs.jpeg8_encode(np.zeros((8, 8), np.uint8)))
ODD_STREAM = STREAM + bytes(1 - len(STREAM) % 2)
CODE = element(0x00080100, "SH", "CODE")
GOOD = meta() + attributes() + pixels()


def with_sequence(value, length=None):
    return meta() + attributes() + element(odd.SEQUENCE, "SQ", value, length) + pixels()


ODD_FRAGMENT = meta(odd.BASELINE) + attributes() + encapsulated(ODD_STREAM, pad=False)
ODD_VALUE = meta() + attributes() + element(0x00321060, "LO", b"odd") + pixels()
LONG_ITEM = with_sequence(item(CODE, 20) + item(CODE))
# For each file that storescp does not take: the words that name its flaw.
FLAWED = {
    ODD_FRAGMENT: f"fragment 1 of Pixel Data (7FE0,0010) has an odd length ({len(ODD_STREAM)})",
    ODD_VALUE: "Requested Procedure Description (0032,1060) has an odd length (3)",
    LONG_ITEM: "has a wrong length or no delimiter",
    with_sequence(item(element(0x00080100, "SH", "CODE", 40))): "runs past the end of its sequence",
    (OWN / "rtdose_rle.dcm").read_bytes(): "SOP Class UID (0008,0016) has the VR UN",
    GOOD + b"end": "its data set has an odd length",
    (
        OWN / "SC_rgb_jpeg.dcm"
    ).read_bytes(): "Implicit VR Little Endian, but its pixels are compressed",
}


@pytest.fixture(scope="module")
def storescp(tmp_path_factory):
    """It parses what it receives, as a PACS does."""
    folder, port = tmp_path_factory.mktemp("storescp"), free_port()
    with serving("storescp", "+xa", "-od", folder, port, port=port, log=folder / "log"):
        yield {"ae_title": "STORESCP", "port": port, "services": ["store"]}


def send(bench, *contents):
    paths, results = [bench.folder / str(number) for number in range(len(contents))], []
    for path, data in zip(paths, contents, strict=True):
        path.write_bytes(data)
    send_files(
        bench.setup().link("pacs", bench.record), list(map(inspect_file, paths)), results.append
    )
    return results


def test_each_flaw_is_named_and_stops_no_other_file(bench, storescp):
    bench.site["peers"]["pacs"] = storescp
    *flawed, good = send(bench, *FLAWED, GOOD)
    assert good.stored
    for sent, words in zip(flawed, FLAWED.values(), strict=True):
        assert not sent.stored and words in sent.problem, words
        assert sent.problem.startswith("The file is malformed") and "log" not in sent.problem


def test_the_command_names_each_flawed_file_and_a_wrong_syntax(bench, storescp, tmp_path):
    bench.site["peers"]["pacs"] = storescp
    (folder := tmp_path / "files").mkdir()
    misnamed = meta(odd.IMPLICIT) + attributes() + pixels()
    for name, data in {"a": ODD_FRAGMENT, "b": ODD_FRAGMENT, "c": misnamed}.items():
        (folder / name).write_bytes(data)
    result = bench.cli("send", folder, "--json")
    said = " ".join(result.err.split())
    assert (result.code, [one["stored"] for one in result.json()]) == (1, [False, False, True])
    assert said.count("The file is malformed: fragment 1") == 2 and "Its log" not in said
    assert "names Implicit VR Little Endian, but its data set is in Explicit VR Little" in said


def test_untidy_files_that_dcmtk_can_take_are_stored(bench, storescp, monkeypatch):
    monkeypatch.setattr(
        delivery, "flaw_in", lambda path: pytest.fail("A stored file was searched.")
    )
    bench.site["peers"]["pacs"] = storescp
    names = ("image_dfl.dcm", "ExplVR_BigEndNoMeta.dcm", "rtstruct.dcm", "rtdose.dcm")
    contents = [(OWN / name).read_bytes() for name in names]
    contents += [
        meta() + attributes() + encapsulated(STREAM),
        meta(odd.BASELINE) + GOOD[len(meta()) :],
    ]
    assert [sent.problem for sent in send(bench, *contents)] == [""] * 6


def test_a_sound_file_is_not_blamed_and_neither_is_one_that_the_peer_never_saw(bench):
    bench.hospital.faults.switch_on("store-status=C000")
    sound, twice = send(bench, GOOD, GOOD + pixels())
    assert "C000" in sound.problem and "malformed" not in sound.problem
    assert "comes twice. That may be the cause" in twice.problem and "C000" in twice.problem
    bench.site["peers"]["pacs"]["port"] = free_port()
    assert "malformed" not in send(bench, ODD_VALUE)[0].problem


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (GOOD[:-10], r"cut short: Pixel Data \(7FE0,0010\) has a length of 64 bytes, but only 54"),
        (ODD_FRAGMENT[:-20], "cut short: it ends in fragment 1"),
        (meta() + attributes() + encapsulated(STREAM)[:-8], "cut short: Pixel .* no delimiter"),
        (with_sequence(item(CODE), odd.UNDEFINED), r"damaged: .*\(0040,0555\) has no delimiter"),
        (
            with_sequence(item(CODE, odd.UNDEFINED) + odd.SEQUENCE_END, odd.UNDEFINED),
            "damaged: an item before byte .* has a wrong length or no delimiter",
        ),
        (
            meta() + attributes() + element(0x00321060, "LO", "text", 2) + pixels(),
            r"damaged: .* after Requested Procedure Description \(0032,1060\), has no valid VR",
        ),
    ],
    ids=["cut", "fragment", "pixels", "sequence", "item", "value"],
)
def test_a_file_without_an_end_is_refused_before_it_is_sent(tmp_path, data, words):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=words):
        inspect_file(tmp_path / "file")


def test_the_gateway_names_a_flaw_instead_of_retrying_for_ever(bench, storescp):
    folder, bench.site["peers"]["pacs"] = as_gateway(bench), storescp
    misnamed = meta(odd.IMPLICIT) + attributes(uid="2.25.70") + pixels()
    for name, data in {"item": LONG_ITEM, "misnamed": misnamed, "value": ODD_VALUE}.items():
        (folder / name).write_bytes(data)
    work_off(bench, folder)
    assert names_in(folder / "done") == ["misnamed"]
    for name, data in (("item", LONG_ITEM), ("value", ODD_VALUE)):
        assert FLAWED[data] in (folder / f"failed/{name}.reason.txt").read_text()


def test_the_gateway_forwards_a_slight_flaw_and_names_it_if_the_pacs_refuses(bench):
    folder = as_gateway(bench)
    (folder / "a").write_bytes(meta() + attributes() + CODE + pixels())
    bench.hospital.faults.switch_on("store-status=C000")
    work_off(bench, folder)
    reason = (folder / "failed/a.reason.txt").read_text()
    assert "Code Value (0008,0100) comes out of order" in reason and "C000" in reason
    assert "a has a flaw, for which a PACS may refuse it" in bench.said("warning")
