"""Helpers for the acceptor of an association that pynetdicom's documented interface lacks."""

import time
from collections.abc import Callable
from io import BytesIO
from typing import cast

from pydicom.uid import UID
from pynetdicom import evt
from pynetdicom.dimse_primitives import N_EVENT_REPORT
from pynetdicom.pdu import A_RELEASE_RQ, P_DATA_TF
from pynetdicom.service_class import ServiceClass, StorageServiceClass
from pynetdicom.sop_class import register_uid, uid_to_service_class

from appliance.dicom.attributes import Attributes
from appliance.dicom.datasets import encode, to_dataset
from appliance.dimse.upper._caller import reader_of
from appliance.dimse.upper._oddities import OddityHandler
from appliance.dimse.upper.admission import hang_up
from appliance.dimse.upper.open_socket import OpenSocket


def send_event(
    event: evt.Event, sop_class: str, uid: str, kind: int, information: Attributes, number: int = 1
) -> None:
    """Sends an N-EVENT-REPORT with Event Type ID `kind` and Message ID `number`.

    Does not wait for the reply, since the calling thread may be the thread that would read it.
    """
    message = N_EVENT_REPORT()
    message.MessageID = number
    message.AffectedSOPClassUID = UID(sop_class)
    message.AffectedSOPInstanceUID = UID(uid)
    message.EventTypeID = kind
    data = encode(to_dataset(information, ""), event.context.transfer_syntax)
    message.EventInformation = BytesIO(data)
    event.assoc.dimse.send_msg(message, event.context.context_id)


def drop_connection(event: evt.Event) -> None:
    """Closes the connection, so that the reply to the event's request is lost."""
    if event.assoc.dul.socket:
        hang_up(event.assoc.dul.socket.socket)
    event.assoc.dul.join()


def wait_until_sent(event: evt.Event) -> None:
    """Waits until pynetdicom has written all that is queued on the event's association."""
    dul = event.assoc.dul
    while dul.is_alive() and not dul.to_provider_queue.empty():
        time.sleep(0.001)


def describe_tls(event: evt.Event) -> str:
    """Describes the association's TLS version, cipher and certificate. Is "" without TLS."""
    tls = cast(OpenSocket, event.assoc.dul.socket).tls
    return tls.describe() if tls else ""


def watch_oddities(event: evt.Event, handler: OddityHandler) -> None:
    """Passes the caller's oddities so far, and all later ones, to `handler`."""
    reader_of(event.assoc).oddities.send_to(handler)


def data_length(event: evt.Event) -> int:
    """Returns the length of the event's PDU if it is a P-DATA-TF, and otherwise 0."""
    return len(event.pdu) if isinstance(event.pdu, P_DATA_TF) else 0


def after_reply(event: evt.Event, action: Callable[[], None]) -> None:
    """Runs the action once the reply to the event's request has been sent."""
    _once(event, evt.EVT_PDU_SENT, P_DATA_TF, action)


def during_release(event: evt.Event, action: Callable[[], None]) -> None:
    """Runs the action when the caller asks to release the event's association."""
    _once(event, evt.EVT_PDU_RECV, A_RELEASE_RQ, action)


def _once(event: evt.Event, when: evt.EventType, pdu: type, action: Callable[[], None]) -> None:
    """Runs the action once, at the next PDU of this type on the event's association."""
    pending = [action]

    def handler(later: evt.Event) -> None:
        if isinstance(later.pdu, pdu) and pending:
            pending.pop()()

    event.assoc.bind(when, handler)


def register_storage_class(sop_class: UID) -> None:
    """Registers a SOP class as a storage class, if pynetdicom does not know the class.

    pynetdicom would otherwise abort the association at such a class, for example a retired class.
    """
    if uid_to_service_class(sop_class) is ServiceClass:
        register_uid(sop_class, f"Class_{sop_class.replace('.', '_')}", StorageServiceClass)
