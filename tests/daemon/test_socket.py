"""The control socket, spoken to in raw JSON as another program would."""

import json
import stat
from contextlib import ExitStack, contextmanager

import pytest

from appliance.control.client import open_socket
from appliance.control.requests import REQUESTS, LoadWorklist, ShowDetail
from appliance.daemon.server.control_server import MOST_CLIENTS
from appliance.daemon.state.outbox import MOST_WAITING
from appliance.exam.record import Entry, EntryKind
from tests.support.bench import delivered
from tests.support.programs import eventually


class Raw:
    def __init__(self, connection):
        self.connection, self.lines = connection, connection.makefile("rb")
        self.hello = self.read()

    def read(self):
        line = self.lines.readline()
        return line and json.loads(line)

    def send(self, kind, **more):
        self.connection.sendall(
            json.dumps({"protocol": 1, "id": 7, "type": kind} | more).encode() + b"\n"
        )

    def until(self, condition):
        return next(message for message in iter(self.read, b"") if condition(message))


@contextmanager
def raw(bench):
    with open_socket(bench.state) as connection:
        connection.settimeout(60)
        client = Raw(connection)
        with client.lines:
            yield client


def test_a_snapshot_and_then_changes_to_each_of_several_screens(bench):
    with bench.daemon(), raw(bench) as one, raw(bench) as two:
        assert stat.S_IMODE((bench.state / "control.sock").stat().st_mode) == 0o660
        for client in (one, two):
            assert (client.hello["type"], client.hello["protocol"]) == ("hello", 1)
            client.send("watch")
            snapshot = client.read()
            assert (snapshot["type"], snapshot["state"]["exam"]) == ("snapshot", None)
        one.send("press-button", arguments={"button": "exam"})
        for client in (one, two):
            change = client.until(lambda message: "exam" in message.get("state", ()))
            assert change["type"] == "change" and change["state"]["exam"]["open"]
            assert "station" not in change["state"]


def test_a_client_that_reads_nothing_holds_nothing_up_and_catches_up_later(bench):
    bench.hospital.faults.switch_on("worklist-flood=1500")
    with bench.daemon() as daemon, raw(bench) as stuck:
        stuck.send("watch")
        stuck.until(lambda message: message["type"] == "reply")
        bench.ask(LoadWorklist())
        for _ in range(3 * MOST_WAITING):
            daemon.publisher.add(None, Entry(EntryKind.NOTE, "x" * 200))
        bench.press("exam", "acquire", "exam")
        bench.until(delivered)
        stuck.until(lambda message: (message.get("state", {}).get("exam") or {}).get("images"))
        stuck.until(lambda message: "fell behind" in message.get("entry", {}).get("text", ""))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"type": "pres-button"}, "Did you mean 'press-button'?"),
        ({"type": "status", "protocol": 2}, '"protocol": 1'),
        ({"type": "press-button", "arguments": {"button": "fire"}}, "button: Input should be"),
        ({"type": "press-button", "arguments": {"buton": "next"}}, "Did you mean 'button'?"),
        ({"type": "press-button", "arguments": {"button": "next", "hold": -1}}, "hold"),
        ({"type": "press-button", "arguments": []}, "arguments"),
        ({"type": "show-exam", "arguments": {"exam": 2**70}}, "exam"),
    ],
)
def test_a_wrong_request_is_refused_and_the_next_is_served(bench, more, words):
    with bench.daemon(), raw(bench) as client:
        client.send("", **more)
        error = client.read()
        assert (error["id"], error["exit_status"]) == (7, 2) and words in error["message"]
        client.send("status")
        assert client.read()["value"]["station"]["ae_title"] == "STANDIN"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"\xff\0nonsense\n", "one JSON object"),
        (b"[" * 100_000 + b"\n", "one JSON object"),
        (b" " * ((1 << 20) + 1), "at most 1 MiB"),
        (b'{"payload": 99999999999}\n', "up to 4.3 GB"),
    ],
    ids=["binary", "deep", "long", "payload"],
)
def test_nonsense_ends_only_its_own_connection(bench, line, words):
    with bench.daemon(), raw(bench) as client:
        client.connection.sendall(line)
        assert words in client.read()["message"]
        assert client.read() == b"" and bench.status().faults == ()


def test_one_client_too_many_is_told_so(bench):
    with bench.daemon():
        with ExitStack() as clients:
            for _ in range(MOST_CLIENTS):
                client = clients.enter_context(raw(bench))
                client.send("list-jobs")
                client.read()
            with raw(bench) as extra:
                assert f"{MOST_CLIENTS} clients" in extra.hello["message"]
        eventually(lambda: bench.cli("status").code == 0)


def test_a_state_folder_too_deep_for_a_sockets_path(bench):
    bench.state = bench.folder / ("deep" * 40)
    with bench.daemon():
        assert bench.cli("status").code == 0


def test_the_trace_goes_down_to_the_data_set(bench):
    with bench.daemon() as daemon:
        bench.cli("exam", "--accession", "A1004")
        details = {}
        for traced in daemon.publisher.trace():
            details[traced.message] = details.get(traced.message, ()) + bench.ask(
                ShowDetail(traced.number)
            )
    name = "(0010,0010) PN PatientName: Morita^Sakura=森田^桜=もりた^さくら"
    for message in ("C-FIND-RSP", "N-CREATE-RQ", "C-STORE-RQ"):
        assert name in details[message]
    assert "(7FE0,0010) OW PixelData: 9832920 bytes" in details["C-STORE-RQ"]
    assert "(0000,0900) US Status: 0" in details["C-STORE-RSP"]
    assert "(0008,1199) SQ ReferencedSOPSequence: 1 item" in details["N-EVENT-REPORT-RQ"]
    assert "Implementation Version Name: KC_CS1_1.20" in details["A-ASSOCIATE-RQ"]
    assert "Context 1, Computed Radiography Image Storage: accepted" in details["A-ASSOCIATE-AC"]


def test_the_manual_lists_every_request(pytestconfig):
    manual = (pytestconfig.rootpath / "docs/control.md").read_text()
    assert [name for name in REQUESTS if f"`{name}`" not in manual] == []
