"""Reads every PDU of one connection in place of pynetdicom, in either role.

What can be understood goes on to pynetdicom's state machine in tidy form, with its oddities noted.
What cannot ends the association, and `PduReader.problem` names the field.
"""

from typing import Any

from pynetdicom import evt
from pynetdicom.association import Association
from pynetdicom.dul import _PDU_TYPES, DULServiceProvider
from pynetdicom.fsm import TRANSITION_TABLE
from pynetdicom.pdu import P_DATA_TF as DataPdu
from pynetdicom.pdu_items import PresentationDataValueItem

from appliance.dimse.sockets import is_tls
from appliance.dimse.upper import _fields
from appliance.dimse.upper._association_pdus import (
    ANSWERED_CONTEXT,
    REPEATED,
    Acceptance,
    OwnRequest,
    Request,
    read_acceptance,
    read_request,
)
from appliance.dimse.upper._fields import PDU_HEADER, PDU_NAMES, Fields, item, pdu
from appliance.dimse.upper._fragments import Fragments
from appliance.dimse.upper._oddities import Oddities, Rejection, Unreadable, quoted
from appliance.dimse.upper.connection import tls_of
from appliance.dimse.upper.pdu_buffer import PduBuffer
from appliance.plain import count, size

# The state machine's events for an invalid PDU and a closed connection (PS3.8 table 9-10).
INVALID_PDU, _CLOSED = "Evt19", "Evt17"
# Its states while it awaits a request, our answer to that, and the end of the connection.
AWAITING_REQUEST, _ANSWERING, _CLOSING = "Sta2", "Sta3", "Sta13"
NOT_DICOM = "something that is not DICOM"

# Its actions for a PDU that does not belong in the present state.
_OUT_OF_TURN = ("AA-1", "AA-8")
# By source: the reasons for an A-ASSOCIATE-RJ (PS3.8 table 9-21).
_REJECT_REASONS = {1: (1, 2, 3, 7), 2: (1, 2), 3: (1, 2)}
# The sources of an A-ABORT, and the reasons that the provider may give (PS3.8 table 9-26).
_USER, _PROVIDER = 0, 2
_ABORT_REASONS = {
    0: "no reason given",
    1: "unrecognised PDU",
    2: "unexpected PDU",
    4: "unrecognised PDU parameter",
    5: "unexpected PDU parameter",
    6: "invalid PDU parameter value",
}


class PduReader:
    """Turns the bytes of one connection into tidy PDUs, and remembers what the peer did."""

    def __init__(self, pdu_buffer: PduBuffer) -> None:
        self.pdu_buffer = pdu_buffer
        self.oddities = Oddities()
        self.fragments = Fragments(self.oddities)
        # The Maximum Length that we announced. 0 means no limit.
        self.announced = 0
        # As the requestor we set `own_request`, and as the acceptor we read `request`.
        self.own_request: OwnRequest | None = None
        self.request: Request | None = None
        self.acceptance: Acceptance | None = None
        self.rejection: Rejection | None = None
        # What the trace says of the peer's A-ABORT.
        self.abort_words = "abort"
        self.problem: Unreadable | None = None
        self.wants_tls = False
        # The fields of the PDU before this one, or None at the first.
        self._previous: Fields | None = None

    @property
    def has_read(self) -> bool:
        """Whether any whole PDU has been taken from the buffer."""
        return self._previous is not None

    def read(self, state: str) -> bytes | DataPdu | None:
        """Takes the next PDU from a buffer that is ready. Returns None if the connection ended.

        `state` is that of the state machine. Raises Unreadable.
        """
        buffer = self.pdu_buffer
        if (opening := buffer.peek(1)) and opening[0] not in PDU_NAMES:
            raise self._unknown_type(opening[0])
        if not (header := buffer.header()):
            return None
        kind, length = header
        fields = Fields(kind, self.oddities)
        if TRANSITION_TABLE.get((_PDU_TYPES[opening][1], state)) in _OUT_OF_TURN:
            why = f"the PDU type {kind:02X}H is not allowed at that point"
            raise Unreadable(f"{PDU_NAMES[kind]} out of turn", self._with_cause(why))
        if length > buffer.longest:
            why = f"the PDU length is {length}, and Standin's limit is {size(buffer.longest)}"
            raise fields.unreadable(why)
        if buffer.buffered < PDU_HEADER.size + length:
            return None
        fields.reserved(buffer.read(PDU_HEADER.size)[1], "the PDU")
        self._previous = fields
        return self._tidy(fields, bytes(buffer.read(length)))

    def unfinished(self) -> str:
        """Says what the peer sent of a PDU or message that has not ended, or else returns ""."""
        buffer = self.pdu_buffer
        if (header := buffer.header()) and header[0] in PDU_NAMES:
            kind, length = header
            if (arrived := buffer.buffered - PDU_HEADER.size) < length:
                return f"{count(arrived, 'byte')} of {PDU_NAMES[kind]} whose PDU length is {length}"
        elif buffer.buffered:
            return f"only {quoted(buffer.peek(PDU_HEADER.size))}, less than a PDU's header"
        so_far = self.fragments.unfinished
        return f"{count(so_far, 'byte')} of a message without its last fragment" if so_far else ""

    def for_caller(self, encoded: bytes) -> bytes:
        """Puts the caller's own AE titles and context IDs into a PDU that pynetdicom sends."""
        assert self.request, "we are the acceptor"
        kind, start = encoded[0], PDU_HEADER.size
        if kind != _fields.ASSOCIATE_AC and not (
            kind == _fields.P_DATA_TF and self.request.odd_ids
        ):
            return encoded
        own_ids, body = {odd: even for even, odd in self.request.odd_ids.items()}, encoded[start:]
        if kind == _fields.P_DATA_TF:
            # pynetdicom sends one PDV in a PDU.
            return pdu(kind, body[:4] + bytes((own_ids.get(body[4], body[4]),)) + body[5:])
        parts = [body[: REPEATED.start], self.request.repeated]
        for item_type, value in Fields(kind, Oddities()).items(body[REPEATED.stop :], ""):
            if item_type != ANSWERED_CONTEXT:
                parts.append(item(item_type, value))
                continue
            own_id = own_ids.get(value[0], value[0])
            parts.append(item(item_type, bytes((own_id,)) + value[1:]))
            if value[2] == 0:
                self.fragments.context_ids[own_id] = value[0]
        return pdu(kind, b"".join(parts))

    def _unknown_type(self, kind: int) -> Unreadable:
        buffer = self.pdu_buffer
        if self._previous:
            why = f"the PDU type {kind:02X}H is unknown"
            return Unreadable(NOT_DICOM, self._with_cause(why))
        self.wants_tls = is_tls(buffer.peek(2)) and not tls_of(buffer.connection)
        return Unreadable(NOT_DICOM, f"it begins {quoted(buffer.peek(16))}, which is no PDU type")

    def _with_cause(self, why: str) -> str:
        if self._previous and self._previous.slips:
            return f"{why}, perhaps since the length of the PDU before it was too short"
        return why

    def _tidy(self, fields: Fields, body: bytes) -> bytes | DataPdu:
        kind = fields.kind
        if kind == _fields.P_DATA_TF:
            return self._data(fields, body)
        if kind == _fields.ASSOCIATE_RQ:
            self.request = read_request(fields, body)
            return self.request.tidy
        if kind == _fields.ASSOCIATE_AC:
            assert self.own_request, "the state allows an acceptance only after our request"
            self.acceptance = read_acceptance(fields, body, self.own_request)
            self.fragments.context_ids = {one: one for one in self.acceptance.accepted_ids}
            return self.acceptance.tidy
        if len(body) != 4:
            fields.note(f"the PDU length is {len(body)} instead of 4")
        body = body[:4].ljust(4, b"\0")
        if kind == _fields.ASSOCIATE_RJ:
            return pdu(kind, self._rejection(fields, body))
        if kind == _fields.ABORT:
            return pdu(kind, self._abort(fields, body))
        fields.reserved(body, "the PDU")
        return pdu(kind, bytes(4))

    def _data(self, fields: Fields, body: bytes) -> DataPdu:
        if 0 < self.announced < len(body):
            words = f"the PDU length is {len(body)}"
            fields.note(f"{words}, though Standin announced a Maximum Length of {self.announced}")
        data = DataPdu()
        for context_id, fragment in self.fragments.read(fields, body):
            value = PresentationDataValueItem()
            value.presentation_context_id, value.presentation_data_value = context_id, fragment
            data.presentation_data_value_items.append(value)
        return data

    def _rejection(self, fields: Fields, body: bytes) -> bytes:
        reserved, result, source, reason = body
        fields.reserved(reserved, "the PDU")
        self.rejection = (result, source, reason)
        if result not in (1, 2):
            fields.note(_undefined("result", result))
        elif source not in _REJECT_REASONS:
            fields.note(_undefined("source", source))
        elif reason not in _REJECT_REASONS[source]:
            fields.note(_undefined("reason", reason))
        else:
            return bytes((0, *self.rejection))
        return bytes((0, 1, 1, 1))

    def _abort(self, fields: Fields, body: bytes) -> bytes:
        source, reason = body[2:]
        fields.reserved(body[:2], "the PDU")
        if source not in (_USER, _PROVIDER):
            fields.note(_undefined("source", source))
        elif source == _PROVIDER and reason not in _ABORT_REASONS:
            fields.note(_undefined("reason", reason))
        elif source == _PROVIDER:
            self.abort_words = f"abort by its upper layer: {_ABORT_REASONS[reason]}"
            return bytes((0, 0, source, reason))
        return bytes(4)


def _undefined(field: str, value: int) -> str:
    return f"the {field} is {value}, which the standard does not define"


class ReadingStateMachine(DULServiceProvider):
    """pynetdicom's state machine, with its PDUs read by a `PduReader`."""

    def __init__(self, upper: Association, reader: PduReader) -> None:
        super().__init__(upper)
        self._reader = reader

    def deliver(self, tidy: bytes | DataPdu) -> None:
        """Queues a tidy PDU and its event."""
        received: Any
        if isinstance(tidy, bytes):
            received, event = self._decode_pdu(bytearray(tidy))
        else:
            received, event = tidy, _PDU_TYPES[bytes((_fields.P_DATA_TF,))][1]
            if self.assoc.get_handlers(evt.EVT_DATA_RECV):
                evt.trigger(self.assoc, evt.EVT_DATA_RECV, {"data": tidy.encode()})
            evt.trigger(self.assoc, evt.EVT_PDU_RECV, {"pdu": tidy})
        self._recv_pdu.put(received)
        self.event_queue.put(event)

    def refuse(self, problem: Unreadable) -> None:
        """Aborts the association because of the problem."""
        self._reader.problem = self._reader.problem or problem
        self.event_queue.put(INVALID_PDU)

    def connection_ended(self) -> None:
        self.event_queue.put(_CLOSED)

    def _is_transport_event(self) -> bool:
        # A PDU is judged by the state, which is not up to date while an event is waiting.
        if not self.event_queue.empty():
            return False
        # A caller that does not wait for our answer is read only once it has that answer.
        return self.state_machine.current_state != _ANSWERING and super()._is_transport_event()

    def _read_pdu_data(self) -> None:
        state = self.state_machine.current_state
        if state == _CLOSING:
            self.event_queue.put(_CLOSED)
            return
        try:
            tidy = self._reader.read(state)
        except Unreadable as problem:
            self.refuse(problem)
        else:
            self.deliver(tidy) if tidy is not None else self.connection_ended()
