"""Peers that answer with anything but what the standard says."""

import socket
import threading

import pytest

from appliance.dimse.echo import echo
from appliance.errors import PeerError
from tests.support.programs import free_port
from tests.support.wire import RELEASED, ScriptedPeer, accept, pdu, reply_values

ECHOED = pdu(4, reply_values(0x8030, 0))
ABORT = pdu(7, bytes(4))


def verify(bench, port, **peer):
    bench.site["peers"]["pacs"] |= {"port": port, **peer}
    echo(bench.setup().link("pacs", bench.record))


@pytest.mark.parametrize(
    ("replies", "closes", "words"),
    [
        ([pdu(3, b"\0\1\1\7")], True, "rejected the called AE title 'PACS'"),
        ([pdu(3, b"\0\1\1\3")], True, "rejected the calling AE title 'STANDIN'"),
        ([pdu(3, b"\0\2\3\2")], True, "too many open"),
        ([pdu(3, b"\0\1\1\x63")], True, "gave no reason"),
        ([b""], True, "closed the connection instead of answering"),
        ([ABORT], True, "aborted instead of answering"),
        ([b"HTTP/1.1 400 Bad Request\r\n\r\n"], False, "not DICOM"),
        ([b"\2\0\xff\xff\xff\xff"], False, "the PDU length is 4294967295"),
        ([pdu(2, b"nonsense")], False, "the PDU length is 8"),
        ([accept(syntax="1.2.840.10008.1.2.2")], False, "does not take Verification"),
        ([accept(), b""], True, "closed the connection before it answered the C-ECHO"),
        ([accept(), ABORT], True, "aborted the association before it answered the C-ECHO"),
        ([accept(), pdu(5, bytes(4))], False, "before it answered the C-ECHO"),
        ([accept(), pdu(4, b"\0\0\0\4\1\3ab")], False, "has no Command Field"),
        ([accept(), pdu(4, reply_values(0x8001, 0))], False, "with a C-STORE-RSP"),
        ([accept(), pdu(4, reply_values(0x8030, 0, message_id=9))], False, "does not belong"),
        ([accept(), pdu(4, reply_values(0x8030, 0x0122)), RELEASED], True, "0122 (the SOP class"),
    ],
)
def test_each_way_to_fail_is_named(bench, replies, closes, words):
    with ScriptedPeer(*replies, then_close=closes) as peer, pytest.raises(PeerError) as failure:
        verify(bench, peer.port)
    assert str(failure.value).startswith(f"PACS at 127.0.0.1:{peer.port} ")
    assert words in str(failure.value)


@pytest.mark.parametrize(
    ("replies", "timeouts", "words"),
    [
        ([], ["associate"], "took the connection but did not answer in 0.2 s"),
        ([accept()[:20]], ["associate", "write"], "did not answer in 0.2 s"),
        ([accept()], ["reply"], "did not answer the C-ECHO in 0.2 s"),
        ([accept(), ECHOED[:9]], ["reply"], "did not answer the C-ECHO in 0.2 s"),
        ([accept(), ECHOED[:9]], ["write"], "fell silent in the middle of a PDU"),
    ],
)
def test_every_wait_has_its_time_out(bench, replies, timeouts, words):
    bench.site["timeouts"] = dict.fromkeys(("associate", "reply", "write", "release"), 600)
    bench.site["timeouts"] |= dict.fromkeys(timeouts, 0.2)
    with ScriptedPeer(*replies) as peer, pytest.raises(PeerError, match=words):
        verify(bench, peer.port)


def test_a_release_that_is_never_confirmed_undoes_nothing(bench):
    bench.site["timeouts"]["release"] = 0.1
    with ScriptedPeer(accept(), ECHOED) as peer:
        verify(bench, peer.port)
    assert "did not confirm the release" in bench.said("note")


def test_nothing_listens(bench):
    with pytest.raises(PeerError, match=r"nothing listens on that port.*peers\.pacs\.port"):
        verify(bench, free_port())


def test_a_connection_that_is_never_taken_times_out(bench):
    bench.site["timeouts"]["connect"] = 0.2
    with socket.create_server(("127.0.0.1", 0), backlog=0) as full:
        # With its queue full, the kernel drops what comes next, as a firewall would.
        with socket.create_connection(full.getsockname()), pytest.raises(PeerError) as failure:
            verify(bench, full.getsockname()[1])
        assert "no answer in 0.2 s" in str(failure.value)


def test_a_name_server_that_never_answers_times_out(bench, monkeypatch):
    bench.site["timeouts"]["connect"] = 0.1
    over = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: over.wait() and [])
    with pytest.raises(PeerError, match=r"the name 'pacs\.invalid' does not resolve"):
        verify(bench, 104, host="pacs.invalid")
    over.set()


def test_the_listener_drops_a_silent_caller(bench):
    bench.site["timeouts"]["listener"] = 0.2
    with bench.station(), socket.create_connection(("127.0.0.1", bench.port), 60) as caller:
        caller.sendall(b"\1\0\0")
        assert caller.recv(100)[:1] in (b"", b"\7")
