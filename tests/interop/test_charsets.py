"""The names of PS3.5 annex H, from a worklist in one set to DCMTK in the device's."""

import pytest

from tests.support.devices import choose, run_exam
from tests.support.servers import storescp, wlmscpfs, worklist_entry
from tests.support.wire import Tap

# Sections H.3.1 and H.3.2.
ANNEX_H = [
    (
        "\\ISO 2022 IR 87",
        "Yamada^Tarou=山田^太郎=やまだ^たろう",
        "59616d6164615e5461726f753d1b24423b3345441b28425e1b244242404f3a1b28423d"
        "1b24422464245e24401b28425e1b2442243f246d24261b2842",
    ),
    (
        "ISO 2022 IR 13\\ISO 2022 IR 87",
        "ﾔﾏﾀﾞ^ﾀﾛｳ=山田^太郎=やまだ^たろう",
        "d4cfc0de5ec0dbb33d1b24423b3345441b284a5e1b244242404f3a1b284a3d"
        "1b24422464245e24401b284a5e1b2442243f246d24261b284a",
    ),
]


@pytest.mark.parametrize("device", ["mx1", "cs1", "generic"])
@pytest.mark.parametrize(("charset", "name", "encoded"), ANNEX_H)
def test_in_the_query_the_image_and_the_mpps(bench, tmp_path, device, charset, name, encoded):
    choose(bench, device)
    bench.site["station"]["charset"] = charset
    entry = worklist_entry("J1", name, SpecificCharacterSet="ISO_IR 192")
    peers, expected = bench.site["peers"], bytes.fromhex(encoded)
    with (
        wlmscpfs(tmp_path / "orders", [entry]) as peers["orders"],
        storescp(tmp_path / "in") as peers["pacs"],
        Tap(bench.hospital.ris_port) as ris,
    ):
        peers["ris"]["port"] = ris.port
        assert run_exam(bench, "J1")["done"]
        # It refuses an escape sequence in a matching key.
        del peers["orders"]
        assert bench.cli("worklist", "--patient-name", name).code == 0
    [file] = (tmp_path / "in").iterdir()
    assert expected in file.read_bytes() and charset.encode() in file.read_bytes()
    sent = [b"".join(body for _, body in one.pdus()) for one in ris.conversations]
    holders = [expected in one and charset.encode() in one for one in sent if b"J1" in one][-1:]
    assert holders == [device != "mx1"] and expected in sent[-1]


def test_a_device_without_japanese_says_what_it_replaces(bench):
    choose(bench, "maxxvue")
    assert run_exam(bench, "A1004")["done"]
    assert bench.stored()[0].PatientName == "Morita^Sakura=??^?=???^???"
    assert "PatientName has '森', '田', '桜'" in bench.said("warning")
    result = bench.cli("worklist", "--patient-name", "Müller*")
    assert "PatientName is not ASCII, and this device declares no character set" in result.err


def test_the_2018_mx1_converts_a_japanese_order_to_utf_8(bench):
    choose(bench, "mx1", revision="2018")
    assert run_exam(bench, "A1005")["done"]
    assert "ｿｳﾏ^ｼｭｳ=相馬^秋=そうま^しゅう".encode() in bench.stored_files()[0].read_bytes()
