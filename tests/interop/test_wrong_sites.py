"""Against real peers that are set up wrongly, the check names the cause, and its advice works."""

import re
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import pytest

from appliance.control.requests import Echo
from tests.support.devices import choose
from tests.support.programs import free_port, give_up
from tests.support.servers import orthanc, storescp, wlmscpfs, worklist_entry
from tests.support.site_check import check_site, evidence, troubles

PLUGIN = Path("/usr/share/orthanc/plugins/libModalityWorklists.so")
SERVICES = ["worklist", "store", "commit", "query"]
UNKNOWN = "ORTHANC probably does not know the AE title 'STANDIN' at this box's address"
UNLISTED = {"DicomModalities": {}}
NO_STORE = {"DicomAlwaysAllowStore": False}
WORKLIST = {"worklist-keys", "worklist-charset", "worklist-filter"}
COMMITMENT, QUERIES = {"commit", "commit-unsent"}, {"find", "fetch"}
STORAGE = {"objects", "commit", "exam", "resend", "names"} | QUERIES


@contextmanager
def wrong_orthanc(bench, device, services=SERVICES, us=None, **settings):
    """`us` changes our own entry in its DicomModalities."""
    if not PLUGIN.exists():
        give_up("Orthanc's worklist plugin is missing: sudo apt install orthanc")
    choose(bench, device)
    bench.site["timeouts"] = {"commit_hold": 0.05}
    bench.site["check"] = {"charsets": ["default"]}
    (orders := bench.folder / "orders").mkdir(exist_ok=True)
    for modality in ("CR", "DX", "US"):
        entry = worklist_entry(modality, modality=modality, date=f"{date.today():%Y%m%d}")
        entry.save_as(orders / f"{modality}.wl", implicit_vr=False, little_endian=True)
    entry = {"AET": "STANDIN", "Host": "127.0.0.1", "Port": bench.port} | (us or {})
    right = {
        "DicomModalities": {"standin": entry},
        "Plugins": [str(PLUGIN)],
        "Worklists": {"Enable": True, "Database": str(orders)},
        "SyncStorageArea": False,
    }
    with orthanc(bench.folder / "orthanc", bench.port, **right | settings) as server:
        bench.site["peers"] = {"pacs": server.peer | {"services": list(services)}}
        yield server


def only_cause(report, verdict, title, skipped):
    """Returns the first result that is no pass, once it is seen to be the report's only cause."""
    first, *rest = (one for one in report.results if one.verdict in ("fail", "warning"))
    assert first.verdict == verdict and first.title.startswith(title), first.findings
    # The exam goes on without a service that it can do without, and says so.
    assert all(one.verdict == "warning" and one.title.startswith("It lacks") for one in rest), rest
    because = {one.check for one in report.results if one.findings[0].because == first.check}
    assert because - {"protocol"} == skipped
    assert report.passed == (verdict == "warning")
    return first


def take_out(bench, advice):
    """Follows the advice to take services out of a peer's table."""
    names, peer = re.search(r"Take (.*?) out of peers\.(\w+)\.services", advice).groups()
    for name in re.findall(r'"(\w+)"', names):
        bench.site["peers"][peer]["services"].remove(name)


@pytest.mark.parametrize(
    ("device", "us", "settings", "title", "skipped"),
    [
        ("cs1", None, UNLISTED, UNKNOWN, WORKLIST | COMMITMENT | QUERIES),
        ("cs1", None, UNLISTED | NO_STORE, UNKNOWN, WORKLIST | COMMITMENT | STORAGE),
        (
            *("maxxvue", {"Host": "127.0.0.9"}),
            {"DicomCheckModalityHost": True, "DicomAlwaysAllowEcho": False},
            *(UNKNOWN, WORKLIST | QUERIES),
        ),
        (
            *("generic", None, UNLISTED | NO_STORE | {"DicomAlwaysAllowEcho": False}),
            *("ORTHANC rejected the calling AE title 'STANDIN'", WORKLIST | COMMITMENT | STORAGE),
        ),
    ],
)
def test_our_title_is_unknown(bench, device, us, settings, title, skipped):
    with wrong_orthanc(bench, device, us=us, **settings):
        result = only_cause(check_site(bench), "fail", title, skipped)
    assert result.check == "reach" and len(result.asks) == 1
    assert "'STANDIN' registered with this box's address" in result.asks[0]


def test_an_orthanc_that_only_echoes_until_we_are_registered_as_advised(bench):
    with wrong_orthanc(bench, "cs1", ["store", "commit"], **UNLISTED | NO_STORE) as server:
        with bench.daemon():
            [echoed] = bench.ask(Echo())
        assert echoed.ok and "does not know the AE title 'STANDIN'" in echoed.refused[0]
        report = check_site(bench)
        assert server.count() == 0
    result = only_cause(report, "fail", UNKNOWN, STORAGE - QUERIES | COMMITMENT)
    assert "does not allow it to use storage" in evidence(result, "fail")
    assert [study.where for study in report.left_behind] == ["may have arrived: 1 object at pacs"]

    port = int(re.search(r"port (\d+)", result.asks[0])[1])
    with wrong_orthanc(bench, "cs1", us={"Port": port}, **NO_STORE):
        assert troubles(check_site(bench)) == []
        with bench.daemon():
            assert bench.ask(Echo())[0].refused == ()


def test_our_port_is_wrong(bench):
    with wrong_orthanc(bench, "cs1", us={"Port": free_port()}):
        bench.site["timeouts"]["commit_report"] = 0.3
        report = check_site(bench, skip=("find", "fetch"))
    title = "ORTHANC sent no report in 0.3 s: it probably has the wrong address or port"
    result = only_cause(report, "fail", title, {"commit-unsent"})
    assert "Otherwise a firewall" in evidence(result, "fail")
    assert f"'STANDIN' at 127.0.0.1:{bench.port}" in result.asks[0]


@pytest.mark.parametrize(
    ("device", "services", "settings", "name", "skipped"),
    [
        ("cs1", [*SERVICES, "mpps"], {}, "MPPS", {"abandoned"}),
        ("maxxvue", SERVICES, {"Plugins": []}, "worklist", WORKLIST),
    ],
)
def test_it_lacks_a_service(bench, device, services, settings, name, skipped):
    with wrong_orthanc(bench, device, services, **settings):
        result = only_cause(check_site(bench), "fail", f"ORTHANC has no {name} service", skipped)
        take_out(bench, evidence(result, "fail"))
        report = check_site(bench, "reach", "exam")
    assert troubles(report) == [] and name in report.conclusion.partition("Not tested")[2]


@pytest.mark.parametrize(
    ("device", "forbidden", "verdict", "title", "skipped"),
    [
        ("cs1", "Find Get Move", "warning", "probably does not allow 'STANDIN' to use q", QUERIES),
        ("maxxvue", "Find", "warning", "probably does not allow 'STANDIN' to use query", QUERIES),
        ("maxxvue", "FindWorklist", "fail", "probably does not allow 'STANDIN' to use w", WORKLIST),
        ("maxxvue", "Store", "fail", "confirms no object: it ", STORAGE - {"objects", "commit"}),
    ],
)
def test_a_request_is_forbidden(bench, device, forbidden, verdict, title, skipped):
    us = {f"Allow{request}": False for request in forbidden.split()}
    with wrong_orthanc(bench, device, us=us, **NO_STORE):
        result = only_cause(check_site(bench), verdict, f"ORTHANC {title}", skipped)
    words = evidence(result, verdict)
    assert words.index("not allow") < words.index("not know")


def test_commitment_is_forbidden(bench):
    with wrong_orthanc(bench, "cs1", us={"AllowStorageCommitment": False}):
        report = check_site(bench, "reach", "commit", "commit-unsent")
    title = "ORTHANC probably does not allow 'STANDIN' to use storage commitment"
    only_cause(report, "fail", title, {"commit-unsent"})


def test_queries_are_forbidden_to_a_device_without_commitment(bench):
    with wrong_orthanc(bench, "mx1", us={"AllowFind": False, "AllowGet": False}):
        report = check_site(bench, "reach")
    only_cause(report, "warning", "ORTHANC probably does not allow 'STANDIN' to use query", set())


@pytest.mark.parametrize(
    ("us", "settings", "cause", "verdicts"),
    [
        ({"AllowFindWorklist": False}, {}, "does not allow", ["fail", "pass"]),
        (
            {"AllowFindWorklist": False, "AllowFind": False},
            {},
            "does not allow",
            ["fail", "warning"],
        ),
        (None, UNLISTED, "does not know", ["fail", "skipped"]),
    ],
)
def test_one_server_as_ris_and_pacs_is_judged_as_a_whole(bench, us, settings, cause, verdicts):
    with wrong_orthanc(bench, "cs1", SERVICES[1:], us, **settings) as server:
        bench.site["peers"] = {"ris": server.peer | {"services": ["worklist"]}} | bench.site[
            "peers"
        ]
        report = check_site(bench, "reach")
    assert [result.verdict for result in report.results] == verdicts
    assert all(f"probably {cause}" in words for words in troubles(report))
    assert report.untested == []


def test_a_syntax_is_refused(bench):
    with wrong_orthanc(bench, "cs1", JpegTransferSyntaxAccepted=False):
        title = "ORTHANC refuses the transfer syntax 'JPEG Lossless"
        result = only_cause(check_site(bench), "warning", title, set())
        [syntax] = re.findall(r'peers\.pacs\.transfer_syntax = "(.*)"', result.asks[0])
        bench.site["peers"]["pacs"]["transfer_syntax"] = syntax
        assert troubles(check_site(bench, "objects")) == []


def test_the_devices_only_syntax_is_refused(bench):
    with wrong_orthanc(bench, "maxxvue", AcceptedTransferSyntaxes=["1.2.840.10008.1.2"]):
        title = "ORTHANC refuses every transfer syntax in which the device stores: 'Explicit VR Lit"
        only_cause(check_site(bench), "fail", title, STORAGE - {"commit"})


def test_a_worklist_server_that_rejects_mpps_without_a_reason(bench, tmp_path):
    choose(bench, "cs1")
    with wlmscpfs(tmp_path / "wl", []) as peer:
        bench.site["peers"]["ris"] = peer | {"services": ["worklist", "mpps"]}
        report = check_site(bench, "reach", "abandoned")
        result = only_cause(report, "fail", "WORKLIST has no MPPS service", {"abandoned"})
        bench.exam()
        take_out(bench, result.asks[0])
        assert troubles(check_site(bench, "reach")) == []
    said = bench.said("error")
    assert said.index("probably has no MPPS service") < said.index("check both AE titles")


def test_a_worklist_server_that_is_named_as_the_pacs(bench, tmp_path):
    with wlmscpfs(tmp_path / "wl", []) as peer:
        bench.site["peers"] = {"pacs": peer | {"services": ["store", "commit"]}}
        title = "WORKLIST probably has no storage or storage commitment service"
        only_cause(check_site(bench), "fail", title, STORAGE - QUERIES | COMMITMENT)


def test_a_server_that_rejects_everything_is_not_said_to_lack_a_service(bench, tmp_path):
    with storescp(tmp_path / "in", "--refuse") as peer:
        bench.site["peers"] = {"pacs": peer | {"services": ["store", "mpps"]}}
        report = check_site(bench, "reach")
    only_cause(report, "fail", "STORESCP rejected every association and gave no reason", set())
