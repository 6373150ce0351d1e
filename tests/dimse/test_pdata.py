"""The fast path: its bytes, and what it notices in the middle of an object."""

import random
import socket
import struct
import threading
from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pynetdicom import dimse_messages, dimse_primitives
from pynetdicom.dsutils import encode

from appliance.dicom.streams import ConcatenatedStream
from appliance.dicom.terms import IMPLICIT
from appliance.dimse.echo import VERIFICATION, echo
from appliance.dimse.link import CallWatch
from appliance.dimse.upper import pdata
from appliance.dimse.upper.association import associate
from appliance.dimse.upper.messages import encode_command
from appliance.errors import PeerError
from tests.support.wire import ScriptedPeer, accept, pdu, reply_values

LIMITS = st.sampled_from([8, 9, 255, 16_384, 65_537, 1 << 20])


@given(LIMITS, st.integers(1, 3000), st.sampled_from([-2, 0, 2]), st.booleans())
def test_any_length_under_any_limit_through_a_narrow_socket(limit, fragments, off, command):
    length = max(2, min(fragments, 1 + 1_100_000 // limit) * ((limit - 6) & ~1) + off)
    data, received, (ours, theirs) = random.randbytes(length), [], socket.socketpair()
    ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1)
    ours.settimeout(60)
    with theirs, theirs.makefile("rb") as stream:
        reader = threading.Thread(target=lambda: received.append(BytesIO(stream.read())))
        reader.start()
        with ours:
            pdata.write(ours, BytesIO(data), 5, limit, CallWatch(), command=command)
        reader.join()
    values, flags = [], []
    while header := received[0].read(12):
        kind, pdu_length, value_length, context, flag = struct.unpack(">BxIIBB", header)
        assert (kind, context, value_length) == (4, 5, pdu_length - 4) and pdu_length <= limit
        values.append(received[0].read(value_length - 2))
        flags.append(flag)
    assert b"".join(values) == data and all(len(value) % 2 == 0 for value in values)
    assert flags == [command] * (len(values) - 1) + [command | 2]


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("C-STORE-RQ", {"MessageID": 65535, "Priority": 0, "AffectedSOPInstanceUID": "1.2.3"}),
        ("C-FIND-RQ", {"MessageID": 1}),
        ("C-CANCEL-RQ", {"MessageIDBeingRespondedTo": 3}),
        ("N-CREATE-RQ", {"AffectedSOPClassUID": "1.23", "AffectedSOPInstanceUID": None}),
        ("N-GET-RQ", {"MessageID": 1, "AttributeIdentifierList": [0x21100010, 0x00080070]}),
        ("N-ACTION-RQ", {"ActionTypeID": 1, "RequestedSOPInstanceUID": "1.2", "MessageID": 2}),
        ("N-EVENT-REPORT-RSP", {"Status": 0x0211, "EventTypeID": 2}),
    ],
)
def test_a_command_has_the_bytes_that_pynetdicom_gives_it(name, fields):
    primitive = getattr(dimse_primitives, name.rpartition("-")[0].replace("-", "_"))()
    for keyword, value in fields.items():
        setattr(primitive, keyword, value)
    message = getattr(dimse_messages, name.replace("-", "_"))()
    message.primitive_to_message(primitive)
    assert encode_command(name, fields, False).getvalue() == encode(message.command_set, True, True)


@pytest.mark.parametrize(
    ("said", "words"),
    [
        (pdu(7, bytes(4)), "aborted the association"),
        (pdu(4, reply_values(0x8030, 0xA700)) + pdu(7, bytes(4)), "aborted the association"),
        (b"HTTP/1.1 400", "sent something that is not DICOM"),
    ],
)
def test_a_peer_that_breaks_off_and_stays_connected_is_noticed_at_once(bench, said, words):
    bench.site["timeouts"] = {"write": 600, "reply": 600}
    with ScriptedPeer(accept(), b"", b"", said) as peer:
        bench.site["peers"]["pacs"]["port"] = peer.port
        link = bench.setup().link("pacs", bench.record)
        with (
            pytest.raises(PeerError, match=f"{words} while the C-ECHO was being sent"),
            associate(link, {VERIFICATION: [(IMPLICIT,)]}) as association,
        ):
            association.request(
                "C-ECHO", association.context(VERIFICATION), BytesIO(bytes(64 << 20)), ""
            )
    assert link.watch.sent < 32 << 20


def test_a_reply_that_only_trickles_does_not_outlast_the_time_out(bench):
    class Trickler(ScriptedPeer):
        def serve(self, connection):
            super().serve(connection)
            while not self.closing.wait(0.01):
                connection.sendall(b"\0")

    bench.site["timeouts"] = {"write": 600, "reply": 0.3}
    with Trickler(accept(), b"\4\0\0\1\0\0", then_close=True) as peer:
        bench.site["peers"]["pacs"]["port"] = peer.port
        with pytest.raises(PeerError, match=r"did not answer the C-ECHO in 0\.3 s"):
            echo(bench.setup().link("pacs", bench.record))


def test_a_spliced_file_reads_as_its_parts_from_any_place(tmp_path):
    (tmp_path / "file").write_bytes(b"--pixels--")
    source = (tmp_path / "file").open("rb")
    source.seek(2)
    with ConcatenatedStream(b"head", source, 6) as stream:
        for start in range(12):
            for length in range(12):
                stream.seek(start)
                assert stream.read(length) == b"headpixels"[start : start + length]
        assert stream.seek(0, 2) == 10
    assert source.closed
