"""What the built-in RIS, PACS and printer do alike."""

import socket
from contextlib import suppress
from io import BytesIO

from pydicom.dataset import Dataset
from pydicom.uid import UID, ExplicitVRBigEndian, ExplicitVRLittleEndian, ImplicitVRLittleEndian
from pynetdicom import AE, evt
from pynetdicom.dimse_primitives import N_EVENT_REPORT

from appliance.dimse.echo import VERIFICATION
from appliance.dimse.server import Server, reject
from appliance.dimse.status import SUCCESS
from appliance.exam.order import Attributes
from appliance.lab.faults import Faults
from appliance.lab.log import Happening, Log
from appliance.objects.datasets import Decoded, decode, encode, to_dataset

UNCOMPRESSED = [ExplicitVRLittleEndian, ImplicitVRLittleEndian, ExplicitVRBigEndian]
_IDLE_SECONDS = 120


def serve(
    ae: AE, host: str, port: int, faults: Faults, log: Log, handlers: list[evt.EventHandlerType]
) -> Server:
    def on_request(event: evt.Event) -> None:
        request = event.assoc.requestor.primitive
        assert request, "the event is the arrival of one"
        calling, called = request.calling_ae_title, request.called_ae_title
        if called != ae.ae_title:
            outcome, rejection = f"rejected: this is {ae.ae_title}", (1, 1, 7)
        elif faults.strikes(f"{ae.ae_title.lower()}-reject"):
            outcome, rejection = "rejected as congested", (2, 3, 1)
        else:
            outcome, rejection = "accepted", None
        text = f"{calling} called {called}; {outcome}"
        log.add(Happening("A-ASSOCIATE", text, status=rejection[2] if rejection else 0))
        if rejection:
            reject(event, *rejection)

    def on_echo(event: evt.Event) -> int:
        log.add(Happening("C-ECHO", f"{caller(event)} verified {ae.ae_title}"))
        return SUCCESS

    ae.maximum_associations = 200
    ae.add_supported_context(VERIFICATION, UNCOMPRESSED)
    own: list[evt.EventHandlerType] = [(evt.EVT_REQUESTED, on_request), (evt.EVT_C_ECHO, on_echo)]
    return Server(ae, host, port, _IDLE_SECONDS, [*own, *handlers])


def caller(event: evt.Event) -> str:
    return event.assoc.requestor.ae_title


def received(event: evt.Event, parameter: str, charset: str | None = None) -> Decoded:
    """The data set of a request, such as its "Identifier"."""
    data: BytesIO | None = getattr(event.request, parameter)
    return decode(data.getvalue() if data else b"", event.context.transfer_syntax, charset)


def status_with(code: int, comment: str = "") -> Dataset:
    status = Dataset()
    status.Status = code
    if comment:
        status.ErrorComment = comment.encode("ascii", "replace").decode()[:64]
    return status


def send_event(
    event: evt.Event, sop_class: str, uid: str, kind: int, information: Attributes, number: int = 1
) -> None:
    """Without waiting for the reply, since this thread may be the one that would read it."""
    message = N_EVENT_REPORT()
    message.MessageID = number
    message.AffectedSOPClassUID = UID(sop_class)
    message.AffectedSOPInstanceUID = UID(uid)
    message.EventTypeID = kind
    data = encode(to_dataset(information, ""), event.context.transfer_syntax)
    message.EventInformation = BytesIO(data)
    event.assoc.dimse.send_msg(message, event.context.context_id)


def hang_up(event: evt.Event) -> None:
    """Close the connection, so that the reply to this request is lost."""
    connection = event.assoc.dul.socket and event.assoc.dul.socket.socket
    if connection:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)
    event.assoc.dul.join()
