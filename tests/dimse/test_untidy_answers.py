"""A peer's answers that depart from the protocol: what is put up with, and what is refused."""

import time
from io import BytesIO

import pytest

from appliance.delivery.storage import Outgoing, store_all
from appliance.dimse import worklist
from appliance.dimse.echo import echo
from appliance.dimse.upper import association
from appliance.dimse.upper.association import associate
from appliance.errors import PeerError
from appliance.orders.search import Search, search_worklist
from appliance.station.planning import Choice
from tests.support import untidy
from tests.support.bench import PATIENT
from tests.support.ecg import as_gateway
from tests.support.servers import storescp
from tests.support.untidy import Item, Proxy, UntidyProvider, fragment, response, role
from tests.support.wire import RELEASED, ScriptedPeer, element, pdu


def value(kind, new):
    return lambda tree: setattr(tree.find(kind), "value", new)


def added(kind, item):
    return lambda tree: (tree.find(kind) if kind else tree).children.append(item)


def slipped(kind, slip):
    return lambda tree: setattr(tree.find(kind) if kind else tree, "slip", slip)


def link_to(bench, port, peer="pacs"):
    bench.site["peers"][peer]["port"] = port
    return bench.setup().link(peer, bench.record)


def oddities(bench):
    return [entry.text for entry in bench.entries if entry.is_oddity]


def answering(*fragments_of):
    """A provider whose answer to a request is the PDUs that the functions make of that request."""

    class Provider(UntidyProvider):
        def answer(self, connection, context, asked):
            for make in fragments_of:
                connection.sendall(make(asked))

    return Provider()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (value(0x55, b"A" * 20), "Version Name 'AAAAAAAAAAAAAAAAAAAA' has 20 characters"),
        (value(0x55, b"PACS_1\0"), "Version Name 'PACS_1' is padded with NUL"),
        (value(0x55, b""), "Version Name is blank"),
        (value(0x55, b"\x1b[2J\xe9"), r"Version Name '\x1b[2J\xe9' holds"),
        (value(0x52, b"1.2.03"), "Class UID '1.2.03' is not a UID"),
        (value(0x40, untidy.IMPLICIT + b"\0"), r"syntax '1.2.840.10008.1.2\x00' is padded"),
        (value(0x40, b""), "context 1 is accepted without a transfer syntax"),
        (value(0x10, b"1.2.3"), "application context name is '1.2.3'"),
        (value(0x51, b"\x40\0"), "Maximum Length has 2 bytes"),
        (added(0x50, Item(0x7A, b"abc")), "sub-item of the unknown type 7AH"),
        (added(0, Item(0x60, b"abc")), "an item has the unknown type 60H"),
        (added(0x50, Item(0x52, b"1.2")), "Class UID is there 2 times"),
        (added(0x50, Item(0x53, b"\0\1\0\1")), "Operations Window answers nothing"),
        (added(0x50, role(untidy.VERIFICATION, 1, 0)), "concerns nothing that was proposed"),
        (lambda tree: tree.remove(0x51), "Maximum Length is missing"),
        (lambda tree: tree.remove(0x52), "Class UID is missing"),
        (lambda tree: tree.put(0, b"\0\3"), "protocol version is 0003H"),
        (lambda tree: tree.put(40, b"\1"), "a reserved field of the PDU is not zero"),
        (lambda tree: tree.put(4, bytes(16)), "called AE title is blank"),
        (lambda tree: tree.put(20, b"OTHER  "), "calling AE title is 'OTHER' instead of"),
        (lambda tree: tree.children.reverse(), "items are not in the order"),
        (lambda tree: tree.children.insert(2, Item(0x21, b"\7\0\3\0")), "7 is answered, but"),
        (slipped(0x50, 2), "item 50H has the item length"),
        (slipped(0x50, -12), "sub-item 55H is outside the user information"),
    ],
)
def test_an_untidy_acceptance_works_and_is_recorded(bench, spoil, words):
    with UntidyProvider(spoil) as peer:
        echo(link_to(bench, peer.port))
    [oddity] = oddities(bench)
    assert words in oddity and "A-ASSOCIATE-AC" in oddity and oddity.isprintable()
    assert [entry.message for entry in bench.entries[1:3]] == ["A-ASSOCIATE-AC", ""]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda tree: tree.put(0, b"\0\2"), "protocol version is 0002H"),
        (lambda tree: tree.remove(0x21), "the result for presentation context 1 is missing"),
        (lambda tree: tree.find(0x21).put(2, b"\x09"), "presentation context 1 is 9"),
        (value(0x40, untidy.BIG_ENDIAN), "'Explicit VR Big Endian', which was not proposed"),
        (value(0x51, (6).to_bytes(4)), "Maximum Length"),
        (slipped(0, 5), "whose PDU length is"),
        (slipped(0, -8), "the length of the PDU before it was too short"),
    ],
)
def test_an_acceptance_that_cannot_be_used_has_its_field_named(bench, spoil, words):
    with UntidyProvider(spoil) as peer, pytest.raises(PeerError, match=words):
        echo(link_to(bench, peer.port))


def test_a_syntax_that_is_cut_short_is_not_taken_for_another(bench):
    proposal = {"1.2.3": [(untidy.EXPLICIT.decode(), untidy.IMPLICIT.decode())]}
    with (
        UntidyProvider(slipped(0x40, -2)) as peer,
        pytest.raises(PeerError, match="transfer syntax of presentation context 1 has a wrong"),
        associate(link_to(bench, peer.port), proposal),
    ):
        pass


@pytest.mark.parametrize("syntax", [[], [Item(0x40)]])
def test_a_refused_context_needs_no_syntax(bench, syntax):
    def spoil(tree):
        tree.find(0x21).put(2, b"\4")
        tree.find(0x21).children = syntax

    proposal = {"1.2.3": [(untidy.EXPLICIT.decode(),), (untidy.IMPLICIT.decode(),)]}
    with UntidyProvider(spoil) as peer, associate(link_to(bench, peer.port), proposal) as opened:
        assert opened.context("1.2.3").id == 3
    assert "refused without a transfer syntax" in oddities(bench)[0]


@pytest.mark.parametrize(
    ("answer", "error", "oddity"),
    [
        (pdu(3, b"\0\7\1\7"), "rejected the called AE title", "the result is 7"),
        (pdu(3, b"\0\1\0\0"), "gave no reason", "the source is 0"),
        (pdu(3, b"\0\1\1\3\0\0"), "rejected the calling AE title", "PDU length is 6"),
        (pdu(3, b""), "gave no reason", "PDU length is 0"),
        (pdu(7, b"\0\0\2\x63"), "aborted instead", "the reason is 99"),
        (pdu(7, b"\0\0\x09\0"), "aborted instead", "the source is 9"),
    ],
)
def test_an_untidy_refusal_is_still_a_refusal(bench, answer, error, oddity):
    with ScriptedPeer(answer) as peer, pytest.raises(PeerError, match=error):
        echo(link_to(bench, peer.port))
    assert oddity in oddities(bench)[0]


def test_an_untidy_release_is_a_release(bench):
    with UntidyProvider() as peer:
        peer.released = pdu(6, b"")
        echo(link_to(bench, peer.port))
    assert "A-RELEASE-RP in which the PDU length is 0" in oddities(bench)[0]
    assert "did not confirm" not in bench.said("note")


def test_dcmtk_has_no_oddity_until_a_proxy_gives_it_one(bench, tmp_path):
    with storescp(tmp_path / "in") as dcmtk:
        echo(link_to(bench, dcmtk["port"]))
        assert oddities(bench) == []
        with Proxy(dcmtk["port"], 2, value(0x55, b"A" * 20)) as proxy:
            bench.site["peers"] = {"pacs": dcmtk | {"port": proxy.port}}
            with bench.station() as station:
                exam = bench.perform(station, images=3)
                assert bench.finish(station, exam)["done"]
                record = station.spool.journal.entries(exam)
    assert sum(entry.message == "A-ASSOCIATE-AC" for entry in record) == 3
    assert sum("has 20 characters" in entry.text for entry in record) == 1


@pytest.mark.parametrize(
    ("sent", "shown", "oddity"),
    [
        (rb"No room in D:\pacs\ new\\x", r"No room in D:\pacs\ new\\x", "holds a backslash"),
        ("Größe".encode(), "Größe", "not printable ASCII"),
        ("Größe falsch".encode("latin-1"), "Größe falsch", "not printable ASCII"),
        ("満杯".encode("iso2022_jp"), "満杯", "not printable ASCII"),
        (b"x" * 100, "x" * 100, "more than 64 characters"),
    ],
)
def test_an_error_comment_is_shown_as_sent(bench, sent, shown, oddity):
    provider = answering(lambda asked: fragment(3, response(asked, {0x900: 0x110, 0x902: sent})))
    with provider as peer, pytest.raises(PeerError) as failure:
        echo(link_to(bench, peer.port))
    assert f'it says "{shown}"' in str(failure.value) and oddity in oddities(bench)[0]


def matches(number, length, more=b""):
    """The PDUs of worklist matches, each with a private element of this length, and the end."""
    data = element(0x00090010, bytes(length)) + element(0x00100020, b"ID") + more

    def match(asked):
        return fragment(3, response(asked, {0x800: 1, 0x900: 0xFF00})) + fragment(2, data)

    return *[match] * number, lambda asked: fragment(3, response(asked))


def search(bench, provider):
    with provider as ris:
        link_to(bench, ris.port, "ris")
        return search_worklist(bench.setup(), Search(), bench.record)


def test_a_pdu_larger_than_we_announced_is_taken_and_recorded_once(bench):
    assert len(search(bench, answering(*matches(2, 70_000))).matches) == 2
    [oddity] = oddities(bench)
    assert "PDU length is 70024, though Standin announced a Maximum Length of 65536" in oddity


def test_a_worklist_has_a_limit_in_bytes(bench):
    bench.site["timeouts"]["cancel"] = 0.1
    assert len(search(bench, answering(*matches(200, 900_000))).matches) == 35
    assert "a worklist of more than 32.0 MB, which is Standin's limit" in bench.said("warning")
    assert search(bench, answering(*matches(1, worklist._LONGEST_MATCH))).matches == []
    assert "it is over 1.0 MB, Standin's limit" in bench.said("warning")
    [failure] = search(bench, answering(*matches(20, 2_000_000))).failures
    assert "32.0 MB, which is Standin's limit, and no order in it" in str(failure)


def test_a_worklist_has_a_limit_in_sequence_items(bench):
    bench.site["timeouts"]["cancel"] = 0.1
    steps = element(0x00400100, element(0xFFFEE000, b"") * 120_000)
    [failure] = search(bench, answering(*matches(30, 2, steps))).failures
    assert "more than 100,000 sequence items, which is Standin's limit" in str(failure)


@pytest.mark.parametrize("control", [0, 1])
def test_a_reply_that_never_ends_has_its_limit_named(bench, control):
    endless = answering(*[lambda asked: fragment(control, bytes(60_000))] * 5000)
    with endless as peer, pytest.raises(PeerError, match=r"more than 67\.1 MB .* Standin's limit"):
        echo(link_to(bench, peer.port))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda asked: fragment(3, response(asked), 9), "presentation context ID 9"),
        (lambda asked: fragment(3, response(asked, {0x100: 0x7777})), "Command Field is 7777H"),
        (lambda asked: fragment(3, element(0x100, 0x8030)), "no Command Data Set Type"),
        (lambda asked: pdu(4, b"\0\0\1\0\1\3ab"), "a PDV has the item length 256"),
        (lambda asked: pdu(4, b"\0\0\0\2\1\1" * 60_000), "over 50000 PDV items"),
        (lambda asked: fragment(3, response(asked) + bytes(64_000)), "command set is over 64"),
        (lambda asked: pdu(2, bytes(68)), "an A-ASSOCIATE-AC out of turn"),
    ],
)
def test_a_reply_that_cannot_be_read_has_its_field_named(bench, answer, words):
    with answering(answer) as peer, pytest.raises(PeerError, match=words) as failure:
        echo(link_to(bench, peer.port))
    assert "not DICOM" not in str(failure.value)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({0x120: 9, 0x900: 0}, "its Message ID Being Responded To is 9, not 1"),
        ({0x120: 1}, "C-ECHO-RSP that has no Status"),
    ],
)
def test_a_reply_to_nothing_has_its_field_named(bench, fields, words):
    reply = fragment(3, untidy.command({0x100: 0x8030, 0x800: 0x101} | fields))
    with answering(lambda _: reply) as peer, pytest.raises(PeerError, match=words):
        echo(link_to(bench, peer.port))
    assert words in oddities(bench)[0]


def test_a_reply_without_a_message_id_and_an_unanswered_release_are_oddities(bench):
    bench.site["timeouts"]["release"] = 0.1
    reply = fragment(3, untidy.command({0x100: 0x8030, 0x800: 0x101, 0x900: 0}))
    with answering(lambda _: reply) as peer:
        peer.released = b""
        echo(link_to(bench, peer.port))
    first, second = oddities(bench)
    assert "no Message ID Being Responded To" in first and "confirm the release" in second


class Trickler(UntidyProvider):
    """Sends the first bytes of its reply one at a time, over 1.2 s."""

    def answer(self, connection, context, asked):
        reply = fragment(3, response(asked), context)
        for index in range(24):
            connection.sendall(reply[index : index + 1])
            time.sleep(0.05)
        connection.sendall(reply[24:])


def test_the_gateways_inactivity_timer_runs_between_packets(bench, monkeypatch):
    bench.site["station"]["device"] = "ecg-gateway"
    bench.site["timeouts"] = {"reply": 0.6, "write": 0.01}
    with Trickler() as peer:
        echo(link_to(bench, peer.port))
        monkeypatch.setattr(association, "_LONGEST_REPLY", 0.7)
        with pytest.raises(PeerError, match=r"kept sending for 0\.7 s, Standin's limit"):
            echo(link_to(bench, peer.port))
    bench.site["timeouts"]["reply"] = 0.1
    with answering() as peer, pytest.raises(PeerError, match=r"answer the C-ECHO in 0\.1 s"):
        echo(link_to(bench, peer.port))


@pytest.mark.parametrize(("device", "fails"), [("ecg-gateway", True), ("maxxvue", False)])
def test_the_gateways_release_timer_fails_the_transfer(bench, device, fails):
    bench.site["station"]["device"] = device
    bench.site["timeouts"]["release"] = 0.1
    images = [
        Outgoing(uid, "1.2.3", lambda _: BytesIO(bytes(8)), syntax=untidy.EXPLICIT.decode())
        for uid in ("1.1", "1.2")
    ]
    with UntidyProvider() as peer:
        peer.released = b""
        first, last = store_all(link_to(bench, peer.port), images)
    assert first.stored and last.stored != fails
    assert ("did not confirm the release in 0.1 s" in str(last.error)) == fails


def test_a_gateways_exam_is_not_done_until_a_release_is_confirmed(bench):
    as_gateway(bench)
    bench.site["timeouts"]["release"] = 0.5
    with UntidyProvider() as peer:
        peer.released = b""
        bench.site["peers"]["pacs"]["port"] = peer.port
        with bench.station() as station:
            exam = station.console.start(Choice([], PATIENT))
            station.console.acquire()
            station.console.end()
            bench.wait_to_hear("the device counts the transfer as failed")
            assert station.spool.jobs.all(exam) and bench.spooled()
            peer.released = RELEASED
            assert bench.finish(station, exam)["done"]
