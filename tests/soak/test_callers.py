"""The listener and the control socket refuse within their limits, and keep serving."""

import socket
from contextlib import ExitStack, suppress

import pytest

from appliance.control.client import open_socket
from appliance.daemon.server.control_server import MOST_CLIENTS
from appliance.dimse.listener import LONGEST_MESSAGE, MOST_ASSOCIATIONS
from appliance.dimse.upper.admission import LONGEST_REQUEST, MOST_WAITING
from tests.soak.ward import times
from tests.support.programs import eventually, run
from tests.support.wire import Tap, pdu

_ACCEPTED, _REJECTED = 2, 3


@pytest.fixture
def serving(bench):
    # So long that what ends a connection is never its time-out.
    bench.site["timeouts"] = {"listener": 600}
    with bench.daemon():
        yield
        echo(bench.port)


@pytest.fixture
def association_request(bench, serving):
    """DCMTK's own."""
    with Tap(bench.port) as tap:
        echo(tap.port)
    return pdu(*tap.conversations[0].pdus()[0])


def echo(port, check=True):
    return run("echoscu", "-aec", "STANDIN", "127.0.0.1", port, check=check)


def call(bench):
    return socket.create_connection(("127.0.0.1", bench.port), 60)


def answer_to(connection, data):
    connection.sendall(data)
    header = connection.recv(6, socket.MSG_WAITALL)
    connection.recv(int.from_bytes(header[2:]), socket.MSG_WAITALL)
    return header[0]


def gets_dropped(connection, data=b""):
    """Raises TimeoutError unless the other side ends the connection."""
    with suppress(ConnectionError):
        connection.sendall(data)
        while connection.recv(1 << 16):
            pass


def test_oversized_calls(bench, association_request):
    with call(bench) as caller:
        gets_dropped(caller, b"\1\0" + (LONGEST_REQUEST + 1).to_bytes(4))
    bench.wait_to_hear("its request is longer than 256")
    fragment = pdu(4, (16_002).to_bytes(4) + b"\1\1" + bytes(16_000))
    for too_much in (b"\4\0\0\x20\0\0", fragment * (LONGEST_MESSAGE // 16_000 + 1)):
        with call(bench) as caller:
            assert answer_to(caller, association_request) == _ACCEPTED
            gets_dropped(caller, too_much)
    bench.wait_to_hear("it sent a message of more than 8")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_garbled_calls(bench, association_request, dice, counts):
    counts["calls"] = times(150, 3000)
    for number in range(counts["calls"]):
        noise, garbled = dice.randbytes(dice.randint(6, 300)), bytearray(association_request)
        for _ in range(dice.randint(1, 4)):
            garbled[dice.randrange(6, len(garbled))] = dice.randrange(256)
        # Or it might be the start of a request.
        noise = bytes([dice.randint(8, 255)]) + noise
        command = pdu(4, (len(noise) + 2).to_bytes(4) + b"\1\3" + noise)
        with call(bench) as caller:
            if number % 3 == 2:
                assert answer_to(caller, association_request) == _ACCEPTED
            caller.sendall((noise, garbled, command)[number % 3])
            # A request with a few wrong bytes may still be a good one, and be kept open.
            if number % 3 == 1:
                with suppress(OSError):
                    caller.shutdown(socket.SHUT_WR)
            gets_dropped(caller)
    assert "not a DICOM association request" in bench.said("warning")


def test_a_caller_that_awaits_no_reply(bench, association_request):
    with Tap(bench.port) as tap:
        echo(tap.port)
    request = pdu(*tap.conversations[0].pdus()[1])
    with call(bench) as caller:
        assert answer_to(caller, association_request) == _ACCEPTED
        gets_dropped(caller, request * 10_000)
    bench.wait_to_hear("without awaiting a reply")


def test_silent_callers_keep_nobody_out(bench, ward, serving, association_request, counts):
    counts["callers"] = times(2, 10) * MOST_WAITING
    with ExitStack() as stack:
        callers = [stack.enter_context(call(bench)) for _ in range(counts["callers"])]
        for caller in callers[1::2]:
            with suppress(ConnectionError):
                caller.sendall(association_request[:40])
        gets_dropped(callers[0])
        ward.exam()
        counts |= ward.check_promises()
        assert "to STANDIN" in bench.hospital.log.seen("N-EVENT-REPORT")[0].text


def test_one_association_too_many_is_rejected(bench, association_request):
    with ExitStack() as stack:

        def associate():
            return answer_to(stack.enter_context(call(bench)), association_request)

        for _ in range(MOST_ASSOCIATIONS):
            eventually(lambda: associate() == _ACCEPTED)
        assert associate() == _REJECTED
        assert "Local Limit Exceeded" in echo(bench.port, check=False).stderr
    eventually(lambda: echo(bench.port, check=False).returncode == 0)


def test_silent_and_garbled_clients_keep_nobody_out(bench, ward, serving, dice, counts):
    counts["clients"] = times(2, 10) * MOST_CLIENTS
    unfinished = (b"", b'{"id": 1, ', b'{"id": 1, "payload": 99}\nxyz')
    with ExitStack() as stack:
        for _ in range(counts["clients"]):
            client = stack.enter_context(open_socket(bench.state))
            assert b"hello" in client.recv(1000)
            client.sendall(dice.choice(unfinished))
            with open_socket(bench.state) as other:
                gets_dropped(other, dice.randbytes(dice.randint(1, 3000)) + b"\n")
        ward.exam()
        counts |= ward.check_promises()
