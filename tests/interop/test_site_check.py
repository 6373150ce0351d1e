"""`standin check` against a site that we did not write."""

import re
from datetime import date

import pytest

from tests.support.devices import choose
from tests.support.programs import free_port
from tests.support.servers import dcmprscp, orthanc, wlmscpfs, worklist_entry
from tests.support.site_check import check_site, evidence, results_of, troubles

QUERY = {"services": ["store", "commit", "query"]}
# Of wlmscpfs, of dcmprscp, and of Orthanc's index, which garbles katakana beside kanji.
THEIR_LIMITS = "ScheduledStationName is ignored|N-GET for|IR 13.* is listed as"


@pytest.mark.parametrize("device", ["cs1", "mx1", "maxxvue", "ecg-gateway", "generic"])
def test_orthanc_wlmscpfs_and_dcmprscp_pass(bench, tmp_path, device):
    bench.site["station"]["device"] = device
    today, peers = f"{date.today():%Y%m%d}", bench.site["peers"]
    entries = [
        worklist_entry(f"{modality}{number}", name, modality, today, SpecificCharacterSet=charset)
        for modality in ("CR", "DX", "US")
        for number, (name, charset) in enumerate((("Doe^Jane", ""), ("Roe^Dick", "ISO_IR 100")))
    ]
    peers["ris"]["services"] = ["mpps"]
    with (
        wlmscpfs(tmp_path / "wl", entries) as peers["wl"],
        dcmprscp(tmp_path / "film") as peers["film"],
        orthanc(tmp_path / "o", bench.port, DefaultEncoding="Utf8") as pacs,
    ):
        peers["pacs"] = pacs.peer | QUERY
        result = bench.cli("check", "--json")
        held = pacs.count()

    report = result.json()
    found = [one for result in report["results"] for one in result["findings"]]
    for one in (one for one in found if one["verdict"] in ("fail", "warning")):
        assert one["verdict"] == "warning" and re.search(THEIR_LIMITS, one["evidence"]), one
    assert result.code == 0
    for one in (one for one in report["results"] if one["verdict"] == "skipped"):
        assert one["findings"][0]["evidence"].startswith("The device has no "), one
    assert held == sum(one["objects"].get("pacs", 0) for one in report["left_behind"])
    assert len(list((tmp_path / "film").glob("SP_*"))) == (device in ("cs1", "maxxvue", "generic"))


def test_an_orthanc_that_compresses_with_loss_is_found_out(bench, tmp_path):
    choose(bench, "mx1")
    bench.site["timeouts"] = {"commit_report": 0.1}
    with orthanc(tmp_path / "o", bench.port, IngestTranscoding="1.2.840.10008.1.2.4.50") as pacs:
        bench.site["peers"]["pacs"] = pacs.peer | QUERY
        report = check_site(bench, "resend", "find", "fetch")
    # It files its own version under another UID.
    assert "lacks 1 of 1 object" in evidence(results_of(report, "find")[0], "fail")
    assert results_of(report, "fetch")[0].verdict != "pass"


def test_an_orthanc_that_has_the_wrong_port_for_us(bench, tmp_path):
    choose(bench, "cs1")
    bench.site["timeouts"] = {"commit_report": 0.2, "commit_hold": 0.05}
    with orthanc(tmp_path / "o", free_port()) as pacs:
        bench.site["peers"]["pacs"] = pacs.peer
        [result] = check_site(bench, "commit").results
    assert "sent no report" in evidence(result, "fail")
    assert f"'STANDIN' at 127.0.0.1:{bench.port}" in result.asks[0]


def test_an_orthanc_that_allows_only_c_move(bench, tmp_path):
    choose(bench, "mx1")
    us = {"AET": "STANDIN", "Host": "127.0.0.1", "Port": bench.port, "AllowGet": False}
    with orthanc(tmp_path / "o", bench.port, DicomModalities={"standin": us}) as pacs:
        bench.site["peers"]["pacs"] = pacs.peer | QUERY
        report = check_site(bench, "objects", "fetch")
    assert troubles(report) == []
    assert "14 objects came back unchanged by C-MOVE" in evidence(
        results_of(report, "fetch")[0], "pass"
    )
