"""One association that we asked for. Every wait ends, and every failure comes out in words."""

import queue
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from io import BytesIO
from typing import Any, BinaryIO

from pynetdicom.dimse_messages import DIMSEMessage

from appliance.dicom.attributes import Attributes
from appliance.dicom.datasets import encode, to_dataset
from appliance.dicom.terms import uid_name
from appliance.dimse.link import Link
from appliance.dimse.status import UNRECOGNISED_OPERATION, Status
from appliance.dimse.upper import pdata
from appliance.dimse.upper.messages import Context, Message, encode_command, read_message
from appliance.dimse.upper.negotiation import Proposal, negotiate
from appliance.dimse.upper.refusals import no_context
from appliance.dimse.upper.trace_details import head_of, message_detail
from appliance.dimse.upper.transport import ConnectionEvent, Transport
from appliance.errors import ConnectionLost, PeerError
from appliance.exam.record import EntryKind
from appliance.plain import seconds

EventHandler = Callable[[Message], int]

_ABORT_GRACE = 0.5


@contextmanager
def associate(
    link: Link,
    proposal: Proposal,
    on_event: EventHandler | None = None,
    *,
    receives: Sequence[str] = (),
) -> Iterator["Association"]:
    """Releases at the end, or aborts after an exception.

    `on_event` answers N-EVENT-REPORTs, or the C-STOREs of the classes that it `receives`.
    """
    association = Association(link, negotiate(link, proposal, receives), proposal, on_event)
    association.answers = "C-STORE-RQ" if receives else association.answers
    try:
        yield association
        association.release()
    finally:
        association.abort()


class Association:
    def __init__(
        self, link: Link, transport: Transport, proposal: Proposal, on_event: EventHandler | None
    ) -> None:
        self.link = link
        self._transport = transport
        self._proposal = proposal
        self._on_event = on_event
        self.answers = "N-EVENT-REPORT-RQ"
        self._message_id = 0
        self._open = True
        self._releasing = False
        self._contexts = {
            accepted.context_id: Context(
                accepted.context_id or 0, str(accepted.abstract_syntax), accepted.transfer_syntax[0]
            )
            for accepted in transport.upper.accepted_contexts
        }
        limits = (transport.upper.acceptor.maximum_length, link.profile.association.max_pdu_sent)
        # A limit of 0 means none.
        self._max_pdu = min(limit for limit in (*limits, pdata.LARGEST_PDU) if limit)

    @property
    def is_open(self) -> bool:
        return self._open

    @property
    def local_address(self) -> str:
        return str(self._transport.upper.requestor.address)

    def context(self, sop_class: str, syntax: str | None = None) -> Context:
        """The first accepted context for the class, in this syntax if one is named."""
        offered = [uid for syntaxes in self._proposal[sop_class] for uid in syntaxes]
        wanted = [syntax] if syntax else offered
        for context in self._contexts.values():
            if context.sop_class == sop_class and context.syntax in wanted:
                return context
        refused = self._transport.upper.rejected_contexts
        words = no_context(self.link, sop_class, wanted, refused)
        raise PeerError(words, lasting=True)

    def request(
        self, name: str, context: Context, data: BinaryIO | None, about: str, **fields: Any
    ) -> tuple[Status, Message]:
        """Send a request, and wait for its first reply. `about` is for the record."""
        self._message_id = self._message_id % 0xFFFF + 1
        self._send(f"{name}-RQ", context, data, about, MessageID=self._message_id, **fields)
        return self.reply(name)

    def abort_halfway(
        self, name: str, context: Context, data: BinaryIO, about: str, **fields: Any
    ) -> None:
        self._send(f"{name}-RQ", context, data, about, half=True, MessageID=1, **fields)
        self.abort()

    def reply(self, name: str, timeout: float | None = None) -> tuple[Status, Message]:
        timeout = self.link.timeouts.reply if timeout is None else timeout
        deadline = time.monotonic() + timeout
        while message := self._receive(deadline, f"before it answered the {name}"):
            if message.name.endswith("-RQ"):
                continue
            status = message.status
            answers = message.command.get("MessageIDBeingRespondedTo", self._message_id)
            if message.name != f"{name}-RSP" or status is None or answers != self._message_id:
                raise PeerError(
                    f"{self.link.label} answered the {name} with a {message.name} that does not "
                    "belong to it, or has no status. Show its vendor this exam's record."
                )
            return status, message
        raise PeerError(
            f"{self.link.label} did not answer the {name} in {seconds(timeout)}. "
            "Look at its log; if it is only slow, raise timeouts.reply."
        )

    def cancel(self, context: Context) -> None:
        about = "stop sending matches"
        self._send("C-CANCEL-RQ", context, None, about, MessageIDBeingRespondedTo=self._message_id)

    def hold(self, duration: float, until: Callable[[], bool]) -> None:
        """Keep the association open for the peer's requests. It may close it if it likes."""
        deadline = time.monotonic() + duration
        with suppress(ConnectionLost):
            while not until() and time.monotonic() < deadline:
                # In slices, since what we wait for may arrive on another association.
                self._receive(min(deadline, time.monotonic() + 0.02), "")

    def release(self) -> None:
        """A release that goes wrong undoes nothing, so it is only noted."""
        if not self._open:
            return
        self._releasing = True
        self.link.note(EntryKind.SENT, "release", "A-RELEASE-RQ")
        self._transport.upper.acse.send_release(is_response=False)
        deadline = time.monotonic() + self.link.timeouts.release
        with suppress(ConnectionLost):
            while self._receive(deadline, ""):
                pass
        if not self._transport.released and not self.link.watch.cancelled:
            self.link.note(EntryKind.NOTE, f"{self.link.label} did not confirm the release.")

    def abort(self) -> None:
        if self._open:
            self.link.note(EntryKind.SENT, "abort", "A-ABORT")
            self._open = False
            self._transport.abort(_ABORT_GRACE)

    def _send(
        self,
        name: str,
        context: Context,
        data: BinaryIO | None,
        about: str,
        *,
        half: bool = False,
        **fields: Any,
    ) -> None:
        command = encode_command(name, fields, data is not None)
        detail = message_detail(command.getvalue(), head_of(data), context.syntax)
        self.link.note(EntryKind.SENT, about, name, fields.get("Status"), detail)
        try:
            self._write(command, context, command=True)
            if data:
                self._write(data, context, command=False, half=half)
        except TimeoutError:
            # In the middle of a PDU there is no way to send an abort.
            self._close()
            raise PeerError(
                f"{self.link.label} stopped reading the {name[:-3]} for "
                f"{seconds(self.link.timeouts.write)}. Check its log and disk, and the network."
            ) from None
        except OSError:
            raise self._lost(f"while the {name[:-3]} was being sent") from None

    def _write(
        self, stream: BinaryIO, context: Context, *, command: bool, half: bool = False
    ) -> None:
        transport = self._transport
        pdata.write(
            *(transport.connection, stream, context.id, self._max_pdu, self.link.watch),
            command=command,
            await_room=transport.pdu_buffer.await_room,
            bytes_per_second=self.link.bytes_per_second,
            half=half,
        )

    def _receive(self, deadline: float, when: str) -> Message | None:
        """The next message, or None at the deadline. A request has been answered already."""
        self.link.watch.waiting()
        while (left := deadline - time.monotonic()) > 0:
            try:
                item = self._transport.inbox.get(timeout=left)
            except queue.Empty:
                break
            if isinstance(item, DIMSEMessage):
                self.link.watch.working()
                return self._take(item)
            if item is ConnectionEvent.CLOSED:
                raise self._lost(when)
            self.link.note(EntryKind.RECEIVED, "release", "A-RELEASE-RQ")
            self._transport.upper.acse.send_release(is_response=True)
        return None

    def _take(self, received: DIMSEMessage) -> Message:
        try:
            message = read_message(received, self._contexts[received.context_id])
        except (KeyError, ValueError):
            raise PeerError(f"{self.link.label} sent a message that makes no sense.") from None
        if status := message.status:
            # Thousands of matches would drown the record; the worklist notes their number.
            if not status.is_pending:
                self.link.note(
                    EntryKind.RECEIVED, str(status), message.name, status.code, message.detail
                )
            return message
        about = uid_name(message.context.sop_class)
        self.link.note(EntryKind.RECEIVED, about, message.name, detail=message.detail)
        if message.name == self.answers:
            self._answer(message)
        return message

    def _answer(self, event: Message) -> None:
        code = self._on_event(event) if self._on_event else UNRECOGNISED_OPERATION
        # After asking for release we may send no more data (PS3.8 table 9-10, state 7).
        if self._releasing:
            return
        kinds = {"AffectedSOPClassUID": str, "AffectedSOPInstanceUID": str, "EventTypeID": int}
        asked, number = event.command, event.command.get("MessageID")
        echoed = {
            keyword: asked[keyword]
            for keyword, kind in kinds.items()
            if isinstance(asked.get(keyword), kind) and asked[keyword]
        }
        self._send(
            event.name.replace("-RQ", "-RSP"),
            event.context,
            None,
            str(Status(code)),
            MessageIDBeingRespondedTo=number if isinstance(number, int) else 0,
            Status=code,
            **echoed,
        )

    def _lost(self, when: str) -> ConnectionLost:
        self._close(_ABORT_GRACE)
        transport = self._transport
        if transport.released:
            self.link.note(EntryKind.RECEIVED, "released", "A-RELEASE-RP")
        if transport.aborted:
            self.link.note(EntryKind.RECEIVED, "abort", "A-ABORT")
            how = "aborted the association"
        elif transport.tls and transport.tls.failure:
            how = "broke off TLS, or its data was damaged on the way,"
        elif transport.garbled:
            how = "sent something that is not DICOM"
        elif transport.stalled:
            how = "fell silent in the middle of a PDU"
        else:
            how = "closed the connection"
        return ConnectionLost(f"{self.link.label} {how} {when}. Its log should say why.")

    def _close(self, grace: float = 0) -> None:
        self._open = False
        self._transport.close(grace)


def as_data(attributes: Attributes, charset: str, context: Context) -> BytesIO:
    return BytesIO(encode(to_dataset(attributes, charset), context.syntax))
