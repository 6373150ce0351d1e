"""One cause gives one failure, and a report says what happened and what was not tested."""

import socket
from datetime import date
from xml.etree import ElementTree

import pytest

from appliance.checks.reports import html_page, junit_xml
from appliance.cli.check import _print
from appliance.control.requests import Echo
from appliance.errors import InputError
from appliance.lab import storage
from appliance.lab.patients import make_order
from tests.support.bench import PATIENT
from tests.support.devices import choose
from tests.support.programs import free_port
from tests.support.site_check import check_site, evidence, results_of, troubles, whole_site

CR = "1.2.840.10008.5.1.4.1.1.1"
KANJI = "\\ISO 2022 IR 87"
STORING = "objects,commit,commit-unsent,exam,resend,names,find,fetch"


@pytest.fixture
def site(bench):
    whole_site(bench, "cs1")
    bench.site["timeouts"] = {"commit_report": 5, "commit_hold": 0.05}
    return bench


def failed(report):
    return [result.check for result in report.results if result.verdict == "fail"]


def skipped_because(report, cause):
    skipped = (result for result in report.results if result.verdict == "skipped")
    return {result.check for result in skipped if result.findings[0].because == cause}


@pytest.mark.parametrize(
    ("fault", "only", "cause", "dependent"),
    [
        ("worklist-status", "worklist-keys,worklist-filter", "worklist-keys", "worklist-filter"),
        ("mpps-status", "exam,abandoned,names", "exam", "abandoned names"),
        ("mpps-lose-create", "abandoned,names", "abandoned", "names"),
        ("store-status", STORING, "objects", "commit exam resend names find fetch"),
        ("store-abort", "commit,exam,resend,names", "commit", "exam resend names"),
        ("store-forget", "commit,commit-unsent,exam,find", "commit", "commit-unsent find"),
        ("commit-status", "commit,commit-unsent,exam", "commit", "commit-unsent"),
        ("commit-never", "commit,commit-unsent,exam", "commit", "commit-unsent"),
        ("query-forget", "resend,find,fetch", "find", "fetch"),
        (f"store-refuse-class={CR}", "objects,exam,resend", "objects", "exam"),
    ],
)
def test_one_cause_gives_one_failure(site, fault, only, cause, dependent):
    site.hospital.faults.switch_on(fault)
    if fault in ("commit-never", "query-forget"):
        site.site["timeouts"]["commit_report"] = 0.1
    report = check_site(site, only)
    assert failed(report) == [cause]
    assert skipped_because(report, cause) == set(dependent.split()) == set(report.untested)
    assert "Could not be tested: " in report.conclusion


def test_no_character_set_is_blamed_if_even_a_plain_name_is_refused(site):
    site.hospital.faults.switch_on("store-status=C000")
    result = check_site(site, "names").results[-1]
    [finding] = result.findings
    assert "status C000" in result.title and "character set" not in finding.evidence + finding.ask


def test_an_order_that_the_device_cannot_make_is_a_warning(bench):
    whole_site(bench)
    bench.hospital.orders = [make_order("B01", date.today(), "MR", "CHEST", **PATIENT)]
    [result] = check_site(bench, "exam", accession="B01").results
    assert result.verdict == "warning" and "MR" in result.title


def test_a_server_that_is_listed_twice_fails_once(site):
    dead = {"ae_title": "BOTH", "port": free_port()}
    for name in ("ris", "pacs"):
        site.site["peers"][name] |= dead
    report = check_site(site, "reach")
    assert [result.verdict for result in report.results] == ["fail", "skipped", "pass"]


def test_a_peer_without_mpps_is_said_to_lack_it_by_the_check_and_the_exam(site):
    site.site["peers"]["ris"]["services"] = ["worklist"]
    site.site["peers"]["pacs"]["services"].append("mpps")
    report = check_site(site, "reach", "abandoned")
    assert failed(report) == ["reach"] and skipped_because(report, "reach") == {"abandoned"}
    [result] = (result for result in report.results if result.verdict == "fail")
    assert result.title == "PACS has no MPPS service"
    assert "title" not in " ".join((evidence(result, "fail"), *result.asks))
    site.exam()
    assert 'Take "mpps" out of peers.pacs.services' in site.said("error")
    assert "has no MPPS service" in site.said("error") and "title" not in site.said("error")


def test_a_missing_report_is_blamed_on_our_own_port_if_that_is_in_use(site):
    site.hospital.faults.switch_on("commit-never")
    site.site["timeouts"]["commit_report"] = 0.1
    with socket.create_server(("127.0.0.1", site.port)):
        [result] = check_site(site, "commit").results
    assert "Standin could not listen" in result.title and "firewall" not in repr(result.findings)


def test_a_missing_report_is_blamed_on_our_listener_if_that_turned_it_away(site):
    site.hospital.faults.switch_on("commit-other-title")
    site.site["listener"]["unknown_calling_ae"] = "reject"
    site.site["timeouts"]["commit_report"] = 1.5
    [result] = check_site(site, "commit").results
    assert "turned away" in result.title and "known_callers" in evidence(result, "fail")


def test_echo_stays_green_and_says_what_the_peer_refuses(site):
    # The printer answers C-ECHO, and has none of a PACS's services.
    site.site["peers"]["pacs"] = site.site["peers"]["printer"] | {"services": ["store", "commit"]}
    result = site.cli("echo", "pacs", "-v")
    assert result.code == 0 and "answered in" in result.out
    assert result.out.count("But: ") == 2 and "has no storage commitment service" in result.out
    # The C-ECHO keeps an association of its own.
    first = (result.out + result.err).split("A-ASSOCIATE-RQ")[1]
    assert first.splitlines()[0].endswith("as STANDIN, for Verification SOP Class")
    assert "C-ECHO-RQ" in first and "A-RELEASE-RP" in first
    with site.daemon():
        ris, pacs, printer = site.ask(Echo())
    assert pacs.ok and "has no storage service" in pacs.refused[0]
    assert ris.refused == printer.refused == () and site.arrivals() == []


def test_what_got_no_answer_is_listed_apart_from_what_is_stored(site, capsys):
    site.hospital.faults.switch_on("store-abort:1", "mpps-lose-create")
    report = check_site(site, "objects", "abandoned")
    _print(report)
    out, page = capsys.readouterr().out, html_page(report).decode()
    assert "If another run does not show that, the cause was not the syntax." in out
    images, step = report.left_behind
    assert len(site.stored()) == 7
    assert (images.objects, images.unconfirmed_objects) == ({"pacs": 7}, {"pacs": 1})
    assert (step.mpps, step.unconfirmed_mpps) == ((), ("ris",))
    stored, doubtful = out.partition("Left behind")[2].split("May have arrived")
    assert "7 objects at pacs" in stored and "MPPS" not in stored
    assert "1 object at pacs" in doubtful and "MPPS at ris" in doubtful
    assert "<td>7 objects at pacs</td><td>1 object at pacs</td>" in page


def test_the_verdict_names_the_services_that_the_site_lacks(bench):
    whole_site(bench, "maxxvue")
    assert check_site(bench).conclusion == "The device will work with these peers."
    choose(bench, "cs1")
    bench.site["worklist"]["modality"] = "DX"
    bench.site["peers"]["ris"]["services"] = ["worklist"]
    del bench.site["peers"]["printer"]
    report = check_site(bench)
    assert report.passed and report.conclusion == (
        "Nothing that was checked would stop the device. "
        "Not tested, since no peer in the site file has them: MPPS and print."
    )
    for content in (html_page(report), junit_xml(report)):
        assert b"has them: MPPS and print." in content


def test_a_failed_rows_title_says_what_happened(site, monkeypatch, capsys):
    real = storage.status_with
    monkeypatch.setattr(storage, "status_with", lambda code, _="": real(code, "No. Go away."))
    site.hospital.faults.switch_on("store-fail-duplicate")
    title = (
        "PACS refused the second copy with status C000 "
        '(it cannot understand the data set; it says "No. Go away.")'
    )
    report = check_site(site, "commit", "resend")
    _print(report)
    table, page = capsys.readouterr().out.splitlines(), html_page(report).decode()
    xml, (good, bad) = ElementTree.fromstring(junit_xml(report)), report.results
    assert (bad.title, bad.purpose) == (title, "Takes an image that is sent again")
    assert good.title == good.purpose == "Commits an image that it has"
    assert table[2].startswith("fail") and table[2].endswith(title)
    assert xml.find(".//failure").text.startswith(title)
    assert '#check-2">PACS refused the second copy' in page


def names_stored(bench):
    return {(image.get("SpecificCharacterSet"), str(image.PatientName)) for image in bench.stored()}


def test_a_site_gets_no_japanese_unless_it_asks_and_few_test_patients(bench):
    whole_site(bench, "mx1")
    bench.hospital.faults.switch_on("store-refuse-charset=IR 87")
    report = check_site(bench, "resend,names")
    assert troubles(report) == [] and KANJI in report.untried_charsets
    assert KANJI in report.omissions[-1]
    assert {name for _, name in names_stored(bench)} == {
        f"STANDIN-CHECK^{name}" for name in ("Test", "Zoë Åsa Müller", "Żółć Ωμέγα")
    }
    assert len({image.PatientID for image in bench.stored()}) == 3


def test_the_ris_and_the_pacs_share_the_test_patients(site):
    report = check_site(site, "objects,commit,exam,abandoned,resend,names")
    steps = site.hospital.mpps.steps.values()
    patients = {step["PatientID"] for step in steps} | {image.PatientID for image in site.stored()}
    assert len(patients) == 2 and len(report.left_behind) == 5


def test_the_site_chooses_the_character_sets(bench):
    whole_site(bench, "mx1")
    bench.site["check"] = {"charsets": ["iso 2022 ir 87", "ISO_IR 192", "ISO_IR 144"]}
    bench.hospital.faults.switch_on("store-refuse-charset=IR 87")
    result = check_site(bench, "names").results[-1]
    assert evidence(result, "fail").startswith(f"In {KANJI}: ")
    assert names_stored(bench) == {("ISO_IR 192", "STANDIN-CHECK^Żółć Ωμέγα=試験^秋本")}


def test_a_device_with_only_japanese_sets_is_tried_in_them(bench):
    text = f'extends = "cs1"\nname = "own"\ncharsets = ["default", \'{KANJI}\']\n'
    (bench.folder / "own.toml").write_text(text)
    bench.site["station"]["device"] = "own.toml"
    del bench.site["peers"]["pacs"]
    [result] = check_site(bench, "names").results
    assert f"In {KANJI}, the peer takes the name STANDIN-CHECK^Kanji=試験" in evidence(
        result, "pass"
    )


def test_character_sets_that_cannot_be_tried_are_named(site):
    site.site["check"] = {"charsets": "ISO_IR 192"}
    report = check_site(site, "names")
    assert report.untested == ["names"] and "ISO_IR 100" in results_of(report, "names")[0].asks[0]
    site.site["check"] = {"charsets": ["klingon"]}
    with pytest.raises(InputError, match=r"(?i)check\.charsets.* cannot be 'klingon'"):
        site.setup()


def test_the_query_for_a_study_declares_its_character_set(bench):
    whole_site(bench, "mx1")
    assert check_site(bench, "names", "find").verdict == "pass"
    queries = [logged.attributes for logged in bench.hospital.log.seen("C-FIND")]
    assert [keys["SpecificCharacterSet"] for keys in queries] == [
        *["ISO_IR 100"] * 4,
        *["ISO_IR 192"] * 2,
    ]
