"""The parts of ours that an incoming association runs on, which report why a call is ended."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, cast

from pynetdicom import evt
from pynetdicom.association import Association
from pynetdicom.dimse import DIMSEServiceProvider
from pynetdicom.pdu_primitives import P_DATA

from appliance.dicom.terms import uid_name
from appliance.dimse.upper._association_pdus import NO_UID
from appliance.dimse.upper._fields import ABORT
from appliance.dimse.upper._fragments import malformed_command, too_long
from appliance.dimse.upper._oddities import Unreadable
from appliance.dimse.upper._pdu_reader import PduReader, ReadingStateMachine
from appliance.dimse.upper.messages import message_name
from appliance.dimse.upper.open_socket import OpenSocket
from appliance.dimse.upper.pdata import LARGEST_PDU
from appliance.dimse.upper.pdu_buffer import MAX_RECEIVED_BYTES
from appliance.plain import count, listed, seconds

MOST_UNANSWERED = 16

# The state machine's event for an incoming transport connection (PS3.8 table 9-10).
_CONNECTED = "Evt5"
_SYNTAXES_REFUSED, _MOST_NAMED = 4, 4


def equip(
    association: Association,
    reader: PduReader,
    refuse: Callable[[str], None],
    longest_message: int | None,
) -> None:
    """Gives a new association our parts, and the request that `reader` has read.

    `refuse` gets the reason if the call is turned away. With `longest_message`, the caller's
    messages are limited in size and number.
    """
    assert reader.request, "the caller was admitted"
    ae = association.ae
    association.dul = machine = _StateMachine(association, reader, refuse)
    # Assigning the time-outs sets the timers of the new state machine.
    association.acse_timeout = association.network_timeout = ae.network_timeout
    machine.socket = opened = _CallerSocket(association, reader)
    opened.mark_connected()
    machine.daemon = True
    machine.event_queue.put(_CONNECTED)
    machine.deliver(reader.request.tidy)
    reader.fragments.longest_message = longest_message
    reader.pdu_buffer.longest = MAX_RECEIVED_BYTES
    if longest_message:
        association.dimse = _BoundedMessages(association, machine, longest_message)
        reader.pdu_buffer.longest = max(LARGEST_PDU, ae.maximum_pdu_size)

    def on_accepted(event: evt.Event) -> None:
        if not association.accepted_contexts:
            machine.report(why_refused(association))

    def on_rejected(event: evt.Event) -> None:
        # Our handlers reject without this event, so pynetdicom has counted too many.
        most = count(ae.maximum_associations, "association")
        machine.report(f"this port takes {most} at once, and they are all in use.")

    association.bind(evt.EVT_ACCEPTED, on_accepted)
    association.bind(evt.EVT_REJECTED, on_rejected)


def reader_of(association: Association) -> PduReader:
    return cast(_CallerSocket, association.dul.socket).reader


def why_refused(association: Association, sop_class: str = "") -> str:
    """Says why the contexts of an incoming association, or those of one class, were refused."""
    request: Any = association.requestor.primitive
    proposed = {one.context_id: one for one in request.presentation_context_definition_list}
    refused = [
        one for one in association.rejected_contexts if sop_class in ("", one.abstract_syntax)
    ]
    context = next((one for one in refused if one.result == _SYNTAXES_REFUSED), None)
    if context is None:
        names = proposed_names(str(one.abstract_syntax) for one in refused)
        return f"this port does not take the abstract syntax {names}."
    [supported] = (
        one
        for one in association.acceptor.supported_contexts
        if one.abstract_syntax == context.abstract_syntax
    )
    return (
        f"it proposed {uid_name(str(context.abstract_syntax))} only in the transfer syntax "
        f"{proposed_names(proposed[context.context_id].transfer_syntax)}, and this port takes "
        f"{proposed_names(supported.transfer_syntax)}."
    )


def proposed_names(uids: Iterable[str]) -> str:
    """Lists the first few of the syntaxes in a caller's request."""
    names = ["(no valid UID)" if uid == NO_UID else uid_name(uid) for uid in dict.fromkeys(uids)]
    return ", ".join(names[:_MOST_NAMED]) + (", ..." if names[_MOST_NAMED:] else "")


class _CallerSocket(OpenSocket):
    """Reads whatever the caller has sent each time that pynetdicom polls the socket."""

    def __init__(self, upper: Association, reader: PduReader) -> None:
        self.reader = reader
        super().__init__(upper, reader.pdu_buffer)

    @property
    def ready(self) -> bool:
        while self._is_connected and not self._pdu_buffer.ready and self._pdu_buffer.wait(0):
            pass
        return super().ready

    def send(self, bytestream: bytes) -> None:
        # A handler may have changed it for this association.
        self.reader.announced = self.assoc.acceptor.maximum_length or 0
        if bytestream[0] == ABORT:
            cast(_StateMachine, self.assoc.dul).explain_abort()
        super().send(self.reader.for_caller(bytestream))


class _StateMachine(ReadingStateMachine):
    """Reports the first reason for which the call is ended, and wakes the association's thread.

    pynetdicom would otherwise go on waiting for a request that the state machine has refused, and
    would count the caller as an association meanwhile.
    """

    def __init__(
        self, upper: Association, reader: PduReader, refuse: Callable[[str], None]
    ) -> None:
        super().__init__(upper, reader)
        self._refuse, self.has_reported = refuse, False

    def run(self) -> None:
        # pynetdicom raises on some of the malformed data that a caller can send.
        with suppress(Exception):
            super().run()
        self.to_user_queue.put(None)  # type: ignore[arg-type]

    def report(self, words: str) -> None:
        if not self.has_reported:
            self.has_reported = True
            self._refuse(words)

    def refuse(self, problem: Unreadable) -> None:
        self.report(f"it sent {problem}.")
        super().refuse(problem)

    def connection_ended(self) -> None:
        if unfinished := self._reader.unfinished():
            how = "fell silent" if self._reader.pdu_buffer.stalled else "hung up"
            self.report(f"it {how} after {unfinished}.")
        super().connection_ended()

    def explain_abort(self) -> None:
        """Reports why we abort, if pynetdicom has decided that by itself."""
        if self.idle_timer_expired():
            time_limit = seconds(self.assoc.network_timeout or 0)
            self.report(f"it sent no whole PDU for {time_limit}.")
        elif isinstance(self.assoc.dimse, _BoundedMessages):
            self.report("it sent a request whose Affected SOP Class UID this port does not serve.")


class _BoundedMessages(DIMSEServiceProvider):
    """Aborts a caller whose unanswered messages are too large or too many, or cannot be served.

    pynetdicom would keep any number, start a thread for every report, and ignore an incomplete one.
    """

    def __init__(self, upper: Association, machine: _StateMachine, longest: int) -> None:
        super().__init__(upper)
        self._machine, self._longest = machine, longest
        # The sizes of the messages that are not yet answered.
        self._unanswered: list[int] = []
        self._size, self._is_refused = 0, False
        upper.bind(evt.EVT_DIMSE_RECV, self._check)

    def send_msg(self, primitive: Any, context_id: int) -> None:
        del self._unanswered[:1]
        super().send_msg(primitive, context_id)

    def receive_primitive(self, primitive: P_DATA) -> None:
        # One value at a time, since a PDU may carry the end of one message and the next.
        for value in primitive.presentation_data_value_list:
            self._size += len(value[1])
            if self._is_refused:
                return
            if self._size + sum(self._unanswered) > self._longest:
                self._abort(too_long(self._longest))
            elif len(self._unanswered) >= MOST_UNANSWERED:
                what = f"over {MOST_UNANSWERED} messages without awaiting a reply"
                self._abort(Unreadable(what, "that is Standin's limit"))
            else:
                self._take(value)

    def _take(self, value: tuple[int, bytes]) -> None:
        single = P_DATA()
        single.presentation_data_value_list.append(value)
        # Count the message before pynetdicom gets it, since pynetdicom may answer at once.
        self._unanswered.append(self._size)
        try:
            super().receive_primitive(single)
        # pydicom raises many kinds of exception on a malformed command.
        except Exception:
            self._abort(malformed_command())
        if self.message is None:
            self._size = 0
        else:
            del self._unanswered[-1:]

    def _check(self, event: evt.Event) -> None:
        name = message_name(event.message)
        what = f"a message that cannot be served ({name})"
        try:
            primitive = event.message.message_to_primitive()
        except Exception as error:
            self._abort(Unreadable(what, f"its command set is invalid ({str(error)[:120]})"))
            return
        required = getattr(primitive, "REQUEST_KEYWORDS", ()) if name.endswith("-RQ") else ()
        if missing := [keyword for keyword in required if getattr(primitive, keyword) is None]:
            self._abort(Unreadable(what, f"its command set lacks {listed(missing)}"))

    def _abort(self, problem: Unreadable) -> None:
        self._is_refused = True
        self._machine.refuse(problem)
