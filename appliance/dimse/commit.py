"""Storage commitment, push model (PS3.4 annex J)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from appliance.dicom.attributes import Attributes, text
from appliance.dicom.datasets import decode
from appliance.dimse.status import PROCESSING_FAILURE, SUCCESS, UNRECOGNISED_OPERATION, Status
from appliance.dimse.upper.association import Association, as_data
from appliance.errors import SpoolError
from appliance.exam.record import Entry, EntryKind, Recorder
from appliance.plain import count

COMMITMENT = "1.2.840.10008.1.20.1"
COMMITMENT_INSTANCE = "1.2.840.10008.1.20.1.1"
_REQUEST_COMMITMENT = 1


@dataclass(frozen=True)
class Report:
    transaction: str
    committed: tuple[str, ...]
    # The reason in words, by SOP Instance UID.
    failed: dict[str, str]


@dataclass(frozen=True)
class Transaction:
    """A request of ours: whom we asked, and where its exam is recorded."""

    called_ae: str
    record: Recorder


class ReportReceiver(Protocol):
    def transaction(self, uid: str) -> Transaction | None: ...

    def take(self, report: Report, reporter: str) -> None:
        """Puts the report on disk before it returns."""


def request_commitment(
    association: Association, transaction: str, references: Sequence[Attributes]
) -> Status:
    context = association.context(COMMITMENT)
    request = {"TransactionUID": transaction, "ReferencedSOPSequence": list(references)}
    return association.request(
        "N-ACTION",
        context,
        as_data(request, "", context),
        f"commit {count(len(references), 'image')} in transaction {transaction}",
        RequestedSOPClassUID=COMMITMENT,
        RequestedSOPInstanceUID=COMMITMENT_INSTANCE,
        ActionTypeID=_REQUEST_COMMITMENT,
    )[0]


def read_report(data: bytes, syntax: str) -> Report:
    """A report that cannot be read is one for no transaction."""
    try:
        attributes = decode(data, syntax).attributes
    except ValueError:
        attributes = {}
    failed = {
        text(item, "ReferencedSOPInstanceUID"): _reason(item.get("FailureReason"))
        for item in attributes.get("FailedSOPSequence", ())
    }
    listed = attributes.get("ReferencedSOPSequence", ())
    committed = (text(item, "ReferencedSOPInstanceUID") for item in listed)
    return Report(
        text(attributes, "TransactionUID"),
        tuple(uid for uid in committed if uid not in failed),
        failed,
    )


def accept_report(report: Report, reporter: str, reports: ReportReceiver, record: Recorder) -> int:
    """Gives the report to the desk, and returns the status to answer it with."""
    try:
        if reports.transaction(report.transaction):
            reports.take(report, reporter)
            return SUCCESS
    except SpoolError:
        return PROCESSING_FAILURE
    words = f"reported on a transaction that this station never asked for: '{report.transaction}'"
    record(Entry(EntryKind.WARNING, f"{reporter} {words}.", reporter))
    return UNRECOGNISED_OPERATION


def _reason(code: object) -> str:
    if not isinstance(code, int):
        return "no reason given"
    return f"reason {code:04X}, {Status(code).meaning}"
