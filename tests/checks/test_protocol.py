"""The check `protocol` warns of a peer's oddities, and no other check does."""

import socket

from appliance.control.checks import RunChecks
from tests.support.programs import free_port
from tests.support.site_check import check_site, evidence, results_of
from tests.support.untidy import Proxy


def long_name(tree):
    tree.find(0x55).value = b"A" * 20


def verdicts(report, name="protocol"):
    return {result.peer: result.verdict for result in results_of(report, name)}


def test_alone_it_makes_its_own_associations(bench):
    with Proxy(bench.hospital.pacs_port, 2, long_name) as proxy:
        bench.site["peers"]["pacs"]["port"] = proxy.port
        report = check_site(bench, "protocol")
    assert verdicts(report) == {"ris": "pass", "pacs": "warning"} and report.passed
    [finding] = report.results[1].findings
    assert "Version Name 'AAAAAAAAAAAAAAAAAAAA' has 20 characters" in finding.evidence


def test_it_alone_warns_of_an_untidy_call_to_the_listener(bench):
    with Proxy(bench.port, 1, long_name) as proxy:
        bench.hospital.commitment.addresses["STANDIN"] = ("127.0.0.1", proxy.port)
        report = check_site(bench, "commit", "protocol")
    assert verdicts(report, "commit") == {"pacs": "pass"}
    assert verdicts(report) == {"ris": "pass", "pacs": "warning"}
    assert "A-ASSOCIATE-RQ in which the Implementation" in evidence(report.results[-1], "warning")


def test_it_fails_for_an_unreadable_answer_unless_reach_has_done_so(bench):
    bench.site["peers"]["ris"]["port"] = free_port()
    with Proxy(bench.hospital.pacs_port, 2, lambda tree: tree.put(0, b"\0\2")) as proxy:
        bench.site["peers"]["pacs"]["port"] = proxy.port
        alone, after_reach = check_site(bench, "protocol"), check_site(bench, "reach", "protocol")
    assert verdicts(alone) == {"ris": "skipped", "pacs": "fail"}
    assert "protocol version is 0002H" in evidence(alone.results[1], "fail")
    assert verdicts(after_reach) == {"ris": "skipped", "pacs": "skipped"}


def test_a_pass_says_that_the_peers_own_calls_were_not_seen(bench):
    assert "were not tested" in evidence(check_site(bench, "protocol").results[-1], "pass")
    whole = check_site(bench, "commit", "protocol").results[-1]
    assert whole.verdict == "pass" and "not tested" not in evidence(whole, "pass")


def test_it_reports_the_oddities_of_a_peer_whose_only_service_has_failed(bench):
    bench.hospital.faults.switch_on("store-status=C000")
    with Proxy(bench.hospital.pacs_port, 2, long_name) as proxy:
        bench.site["peers"]["pacs"] |= {"port": proxy.port, "services": ["store"]}
        report = check_site(bench, "objects", "protocol")
    assert (verdicts(report, "objects")["pacs"], verdicts(report)["pacs"]) == ("fail", "warning")


def test_it_does_not_pass_a_peer_whose_call_was_turned_away(bench):
    bench.site["timeouts"] = {"commit_report": 1.5, "commit_hold": 0.01}
    with Proxy(bench.port, 1, lambda tree: setattr(tree.find(0x10), "value", b"1.2.3")) as proxy:
        bench.hospital.commitment.addresses["STANDIN"] = ("127.0.0.1", proxy.port)
        report = check_site(bench, "commit", "protocol")
    assert verdicts(report) == {"ris": "pass", "pacs": "skipped"}
    assert repr(report.results[0].findings).count("application context name is") == 1


def test_a_stray_call_before_the_check_is_not_taken_for_the_report(bench):
    bench.hospital.faults.switch_on("commit-never")
    bench.site["timeouts"] = {"commit_report": 0.1, "commit_hold": 0.01}
    with bench.daemon():
        with socket.create_connection(("127.0.0.1", bench.port)) as caller:
            caller.sendall(b"\1\0\0\0\0\2\0\0")
            bench.wait_to_hear("Turned away the caller")
        [result] = bench.ask(RunChecks(("commit",))).results
    assert "wrong address or port" in result.title and "Meanwhile" not in repr(result.findings)
