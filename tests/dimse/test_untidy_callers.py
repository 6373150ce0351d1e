"""Calls to our ports that depart from the protocol, and the trace of each that is turned away."""

import socket
from contextlib import ExitStack, closing, contextmanager

import pytest

from appliance.dimse.listener import listen
from appliance.dimse.pending_reports import PendingReports
from appliance.dimse.receiver import receive
from appliance.dimse.upper import admission
from tests.support import untidy
from tests.support.programs import run
from tests.support.untidy import Item, Proxy, call, fragment, next_pdu, request, role, verify
from tests.support.wire import pdu

COMMITMENT = b"1.2.840.10008.1.20.1"


@contextmanager
def listening(bench, **options):
    setup = bench.setup()
    arguments = (setup.site, setup.profile, setup.timeouts, "127.0.0.1", PendingReports())
    with closing(listen(*arguments, bench.record, **options)):
        yield


def spoilt(spoil, **options):
    spoil(tree := request(**options))
    return bytes(tree)


def value(kind, new):
    return lambda tree: setattr(tree.find(kind), "value", new)


def user(item):
    return lambda tree: tree.find(0x50).children.append(item)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (value(0x55, b"A" * 20), "has 20 characters"),
        (value(0x55, b"PACS_1\0"), "Version Name 'PACS_1' is padded with NUL"),
        (user(Item(0x7A, b"abc")), "unknown type 7AH"),
        (user(Item(0x58, b"\1")), "User Identity is malformed"),
        (user(role(untidy.VERIFICATION, 0, 0)), "proposes neither role"),
        (user(role(untidy.VERIFICATION, 7, 0)), "has the value 7"),
        (value(0x30, untidy.VERIFICATION + b" "), "abstract syntax '1.2.840.10008.1.1 ' is padded"),
        (lambda tree: tree.put(4, b"STANDIN".ljust(16, b"\0")), "'STANDIN' is padded with NUL"),
        (lambda tree: tree.put(0, b"\x80\1"), "protocol version is 8001H"),
        (lambda tree: tree.find(0x20).put(0, b"\2"), "context 2 has an even ID"),
        (lambda tree: tree.children.insert(1, tree.find(0x20)), "context 1 is used again"),
        (lambda tree: tree.remove(0x50), "Maximum Length is missing"),
    ],
)
def test_an_untidy_request_works_and_is_recorded(bench, spoil, words):
    with listening(bench):
        works, answer = verify(bench.port, asked := spoilt(spoil))
    assert works and answer[10:74] == asked[10:74]
    assert words in next(entry.text for entry in bench.entries if entry.is_oddity)


def test_the_hospital_and_the_receiver_take_an_untidy_request(bench):
    setup, spoil = bench.setup(), value(0x55, b"A" * 20)
    assert verify(bench.hospital.pacs_port, spoilt(spoil, called=b"PACS\0"))[0]
    with closing(receive(setup.site, setup.timeouts, "127.0.0.1", [], None, bench.record)):
        assert verify(bench.port, spoilt(spoil))[0]
        assert not verify(bench.port, request(untidy.CAPTURE))[0]
        bench.wait_to_hear("does not take the abstract syntax Secondary Capture")
    assert "has 20 characters" in next(entry.text for entry in bench.entries if entry.is_oddity)


def test_dcmtks_request_has_no_oddity(bench):
    with listening(bench):
        run("echoscu", "-aec", "STANDIN", "-ppc", 128, "-pts", 38, "127.0.0.1", bench.port)
    assert bench.said("warning") == ""


@pytest.mark.parametrize(
    ("titles", "words"),
    [
        (b"STANDIN".ljust(16, b"\0") + b"PACS".ljust(16, b"\0"), "'PACS' is padded with NUL"),
        (b" " * 32, "the calling AE title is blank"),
        (b"STANDIN".ljust(16) + b"P\xc4CS".ljust(16), r"calling AE title 'P\xc4CS' holds"),
    ],
)
def test_a_report_under_untidy_titles_is_taken(bench, titles, words):
    with Proxy(bench.port, 1, lambda tree: tree.put(4, titles)) as proxy:
        bench.hospital.commitment.addresses["STANDIN"] = ("127.0.0.1", proxy.port)
        with bench.station() as station:
            exam = bench.perform(station)
            assert bench.finish(station, exam)["done"]
            assert any(words in entry.text for entry in station.spool.journal.entries(exam))


@pytest.mark.parametrize(
    ("sent", "answer", "words"),
    [
        (spoilt(value(0x10, b"1.2.3")), pdu(3, b"\0\1\1\2"), "application context name is '1.2.3'"),
        (spoilt(lambda tree: tree.put(0, b"\0\2")), pdu(3, b"\0\1\2\2"), "version is 0002H"),
        (spoilt(lambda tree: tree.remove(0x20)), pdu(3, b"\0\1\1\1"), "no presentation context"),
        (bytes(request(called=b"OTHER")), pdu(3, b"\0\1\1\7"), "it called 'OTHER'"),
        (bytes(request(untidy.CAPTURE)), pdu(3, b"\0\1\1\1"), "not take Secondary Capture"),
        (bytes(request(syntaxes=[b"1.2.3"])), b"\2", "only in the transfer syntax 1.2.3"),
        (pdu(1, b"short"), b"\7", "the PDU length is 5"),
        (b"GET / HTTP/1.1\r\n\r\n", b"\7", "not a DICOM association request: it begins 'GET /"),
        (b"\x16\3\1\2\0\1\0", b"\7", "it wants TLS"),
        (pdu(7, bytes(4)), b"", "an A-ABORT instead of a request"),
        (bytes(request())[:50], b"", "hung up in the middle of its request"),
        (b"", b"", "hung up without a request"),
    ],
)
def test_a_call_that_comes_to_nothing_leaves_its_reason(bench, sent, answer, words):
    with listening(bench), call(bench.port) as caller:
        caller.sendall(sent)
        if not answer:
            caller.shutdown(socket.SHUT_WR)
        assert next_pdu(caller).startswith(answer)
        bench.wait_to_hear(words)


@pytest.mark.parametrize(
    ("sent", "words"),
    [
        (fragment(3, untidy.ECHO, 5), "presentation context ID 5"),
        (fragment(3, untidy.command({0x100: 0x30, 0x800: 0x101})), "lacks MessageID"),
        (fragment(3, untidy.ECHO.replace(b"10008", b"99999")), "Affected SOP Class UID"),
        (b"", "it sent no whole PDU for 0.5 s"),
    ],
)
def test_a_caller_that_is_aborted_later_leaves_its_reason(bench, sent, words):
    bench.site["timeouts"]["listener"] = 60 if sent else 0.5
    with listening(bench), call(bench.port) as caller:
        caller.sendall(bytes(request()))
        assert next_pdu(caller)[0] == 2
        caller.sendall(sent)
        assert next_pdu(caller)[0] == 7
        assert words in bench.said("warning")


def test_one_caller_too_many_leaves_its_reason(bench, monkeypatch):
    monkeypatch.setattr(admission, "MOST_WAITING", 1)
    with listening(bench, most_associations=1), ExitStack() as callers:
        for answer in (2, 3):
            caller = callers.enter_context(call(bench.port))
            caller.sendall(bytes(request()))
            assert next_pdu(caller)[0] == answer
        bench.wait_to_hear("this port takes 1 association at once")
        for _ in range(2):
            callers.enter_context(call(bench.port))
        bench.wait_to_hear("later callers were waiting")


def test_mx1_refuses_a_commitment_context(bench):
    bench.site["station"]["device"] = "mx1"
    both = request()
    both.children.insert(2, request(COMMITMENT).find(0x20))
    both.children[2].put(0, b"\3")
    with bench.station():
        assert verify(bench.port, request(COMMITMENT))[1] == pdu(3, b"\0\1\1\1")
        works, answer = verify(bench.port, both)
    assert works and untidy.Pdu.parse(answer).find(0x21, 1).value[2] == 3
    assert "this device does not take Storage Commitment" in bench.said("warning")
    assert "Turned away the commitment context of PACS" in bench.said("warning")


def test_mx1_takes_the_report_that_an_earlier_device_waits_for(bench):
    bench.site["timeouts"]["commit_hold"] = 0.01
    bench.hospital.faults.switch_on("commit-never")
    with bench.station() as station:
        exam = bench.perform(station)
        bench.hospital.log.wait_for("N-ACTION")
    bench.site["station"]["device"] = "mx1"
    bench.hospital.faults.switch_off()
    with bench.station() as station:
        assert bench.finish(station, exam)["done"]


def test_an_exam_that_waited_in_vain_names_the_call_that_was_turned_away(bench):
    bench.site["timeouts"] = {"commit_report": 0.2, "commit_hold": 0.01}
    with Proxy(bench.port, 1, value(0x10, b"1.2.3")) as proxy, bench.station() as station:
        bench.hospital.commitment.addresses["STANDIN"] = ("127.0.0.1", proxy.port)
        bench.perform(station)
        bench.wait_to_hear("Meanwhile Standin turned away the caller at 127.0.0.1")
    problem = next(line for line in bench.said("error").splitlines() if "Meanwhile" in line)
    assert "application context name is '1.2.3'" in problem and "firewall" not in problem
