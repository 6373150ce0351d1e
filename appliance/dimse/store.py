"""The C-STORE message of the storage service (PS3.4 annex B)."""

from typing import Any, BinaryIO

from appliance.dicom.terms import uid_name
from appliance.dimse.status import Status
from appliance.dimse.upper.association import Association
from appliance.dimse.upper.messages import MEDIUM_PRIORITY, Context


def store_data(association: Association, context: Context, uid: str, data: BinaryIO) -> Status:
    """Sends one C-STORE. `data` is a data set in the context's class and transfer syntax."""
    return association.request("C-STORE", context, data, **_about(uid, context))[0]


def store_half(association: Association, context: Context, uid: str, data: BinaryIO) -> None:
    """Sends the first half of a C-STORE's data set, and then aborts the association."""
    association.abort_halfway("C-STORE", context, data, **_about(uid, context))


def _about(uid: str, context: Context) -> dict[str, Any]:
    return {
        "about": f"{uid_name(context.sop_class)} {uid} in {uid_name(context.syntax)}",
        "AffectedSOPClassUID": context.sop_class,
        "AffectedSOPInstanceUID": uid,
        "Priority": MEDIUM_PRIORITY,
    }
