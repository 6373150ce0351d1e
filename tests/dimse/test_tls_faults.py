"""Time-outs, aborts and hang-ups under TLS, and devices that have IPv4 only."""

import socket
import ssl
import threading
from dataclasses import replace
from io import BytesIO

import pytest

from appliance.dicom.terms import IMPLICIT
from appliance.dimse.echo import VERIFICATION, echo
from appliance.dimse.listener import listen
from appliance.dimse.upper.association import associate
from appliance.errors import NoAssociation, PeerError, StandinError
from tests.support.certificates import certificates_fixture, site_fixture  # noqa: F401
from tests.support.wire import RELEASED, ScriptedPeer, accept, pdu, reply_values

ECHOED = pdu(4, reply_values(0x8030, 0))
ABORT = pdu(7, bytes(4))
LARGE = bytes(24 << 20)


class TlsPeer(ScriptedPeer):
    """Answers each PDU with the next of its replies, and then does what `then` does."""

    def __init__(self, context, *replies, then=lambda _: None):
        super().__init__(*replies)
        self._context, self._then = context, then

    def serve(self, connection):
        secure = self._context.wrap_socket(connection, True, suppress_ragged_eofs=False)
        with secure, secure.makefile("rb") as self.reader:
            self.secure = secure
            for reply in self._replies:
                self.read_pdu()
                secure.sendall(reply)
            if self._then(self) != "close":
                self.closing.wait()

    def read_pdu(self):
        return self.reader.read(int.from_bytes(self.reader.read(6)[2:]))


@pytest.fixture
def context(certificates):
    return certificates.server_context()


@pytest.fixture
def link_to(bench, site):
    def make(peer, tls=True, **timeouts):
        site["timeouts"] = dict.fromkeys(("associate", "reply", "write", "release"), 600) | timeouts
        site["peers"]["pacs"] |= {"port": peer.port, "tls": tls}
        return bench.setup().link("pacs", bench.record)

    return make


def send_large(link):
    with associate(link, {VERIFICATION: [(IMPLICIT,)]}) as association:
        return association.request("C-ECHO", association.context(VERIFICATION), BytesIO(LARGE), "")


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_pdus_that_share_a_record_are_all_seen(bench, link_to, context, version):
    context.maximum_version = version
    with TlsPeer(context, accept() + ECHOED, b"", RELEASED) as peer:
        echo(link_to(peer))
    assert f"speaks TLS 1.{version.name[-1]}" in bench.said("note")
    assert "released" in bench.said("received")


def test_both_sides_send_at_once(link_to, context):
    received = bytearray()
    chatter = pdu(4, reply_values(0x0FFF, 0))

    def talk_while_reading(peer):
        while (value := peer.read_pdu())[5] != 2:
            received.extend(value[6:] if value[5] == 0 else b"")
            peer.secure.sendall(chatter if len(received) % 7 == 0 else b"")
        received.extend(value[6:])
        peer.secure.sendall(ECHOED)
        peer.read_pdu()
        return "close"

    with TlsPeer(context, accept(), then=talk_while_reading) as peer:
        status, _ = send_large(link_to(peer))
    assert status.is_done
    assert received == LARGE


@pytest.mark.parametrize(
    ("replies", "timeout", "words"),
    [
        ([], "associate", "took the connection but did not answer in 0.3 s"),
        ([accept()], "reply", "did not answer the C-ECHO in 0.3 s"),
        ([accept(), ECHOED[:9]], "write", "fell silent in the middle of a PDU"),
    ],
)
def test_every_wait_has_its_time_out(link_to, context, replies, timeout, words):
    with TlsPeer(context, *replies) as peer, pytest.raises(PeerError, match=words):
        echo(link_to(peer, **{timeout: 0.3}))


def test_a_peer_that_stops_reading(link_to, context):
    with TlsPeer(context, accept()) as peer, pytest.raises(PeerError, match="stopped reading"):
        send_large(link_to(peer, write=0.2))


def test_an_abort_in_the_middle_of_an_object(link_to, context):
    replies = (accept(), *[b""] * 50, ABORT)
    with TlsPeer(context, *replies, then=lambda _: "close") as peer:
        for _ in range(5):
            with pytest.raises(PeerError, match="aborted the association while the C-ECHO was"):
                send_large(link_to(peer))


def test_cancel_in_the_middle_of_an_object(link_to, context):
    with TlsPeer(context, accept(), b"", b"", then=lambda _: link.watch.cancel()) as peer:
        link = link_to(peer)
        with pytest.raises(PeerError, match="while the C-ECHO was being sent"):
            send_large(link)
    assert link.watch.sent < link.watch.total


def test_cancel_during_the_handshake(link_to):
    with ScriptedPeer() as peer, pytest.raises(NoAssociation) as failure:
        link = link_to(peer)
        peer.serve = lambda caller: (caller.recv(1), link.watch.cancel(), peer.closing.wait())
        echo(link)
    assert not failure.value.lasting


def test_a_damaged_record(link_to, context):
    def damage(peer):
        socket.socket.sendall(peer.secure, b"\x17\3\3\0\x20" + bytes(32))

    with TlsPeer(context, accept(), b"", then=damage) as peer, pytest.raises(PeerError) as failure:
        echo(link_to(peer))
    assert "damaged on the way, before it answered" in str(failure.value)


def test_tls_is_closed_in_good_order(link_to, context):
    closed = threading.Event()

    def await_close(peer):
        # Without TLS's own goodbye, this raises.
        peer.reader.read()
        closed.set()

    with TlsPeer(context, accept(), ECHOED, RELEASED, then=await_close) as peer:
        echo(link_to(peer))
        assert closed.wait(60)


def test_a_handshake_that_is_never_answered(link_to):
    words = r"did not finish the TLS handshake in 0\.2 s \(timeouts\.associate\)"
    with ScriptedPeer() as peer, pytest.raises(NoAssociation, match=words):
        echo(link_to(peer, associate=0.2))


def test_a_handshake_that_is_answered_in_dicom(bench, site):
    site["peers"]["pacs"]["tls"] = True
    with pytest.raises(NoAssociation, match=r"does not speak TLS.*peers\.pacs\.tls = false"):
        echo(bench.setup().link("pacs", bench.record))


def test_a_request_that_is_answered_with_an_alert(link_to):
    with ScriptedPeer(b"\x15\3\3\0\2\2\x46") as peer, pytest.raises(NoAssociation) as failure:
        echo(link_to(peer, tls=False))
    assert "wants TLS, and we spoke none" in str(failure.value)
    assert failure.value.lasting


def test_a_file_that_has_gone_since_the_site_was_read(link_to, context, tmp_path):
    with TlsPeer(context) as peer, pytest.raises(NoAssociation, match=r"tls\.key names") as failure:
        link = link_to(peer)
        echo(replace(link, tls=link.tls.model_copy(update={"key": tmp_path / "gone"})))
    assert failure.value.lasting


def test_the_listener_drops_a_silent_caller(bench, site):
    site["listener"]["tls"], site["timeouts"]["listener"] = True, 0.2
    with bench.station(), socket.create_connection(("127.0.0.1", bench.port), 60) as caller:
        assert caller.recv(1) == b""
    assert "did not finish the TLS handshake in 0.2 s (timeouts.listener)" in bench.said("warning")


@pytest.fixture
def ipv4_link(bench):
    bench.site["peers"]["pacs"]["host"] = "localhost"
    link = bench.setup().link("pacs", bench.record)
    association = link.profile.association.model_copy(update={"ipv6": False})
    return replace(link, profile=link.profile.model_copy(update={"association": association}))


def test_an_ipv4_device_calls_only_ipv4(bench, ipv4_link, monkeypatch):
    look_up, hosts = socket.getaddrinfo, ["::1", "127.0.0.1"]

    def resolve(host, *arguments, **options):
        found = hosts if host == "localhost" else [host]
        return [entry for one in found for entry in look_up(one, *arguments, **options)]

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    echo(ipv4_link)
    hosts.remove("127.0.0.1")
    with pytest.raises(NoAssociation, match=r"only an IPv6 address.*peers\.pacs\.host") as failure:
        echo(ipv4_link)
    assert failure.value.lasting


def test_an_ipv4_device_listens_only_on_ipv4(bench, ipv4_link):
    with pytest.raises(StandinError, match="has only IPv4"):
        listen(bench.setup().site, ipv4_link.profile, ipv4_link.timeouts, "::1", None, bench.record)
