"""Stores the user's own DICOM files, unchanged.

The files bypass the spool, since they are already on the user's disk and stay there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from appliance.delivery.storage import Outgoing, store_all
from appliance.dicom.files import DicomFile
from appliance.dicom.transfer_syntaxes import open_dataset
from appliance.dimse.link import Link
from appliance.dimse.status import Status


@dataclass(frozen=True)
class Sent:
    """The outcome of sending one file to one peer."""

    file: DicomFile
    peer: str
    stored: bool
    status: Status | None = None
    # What went wrong, or the warning that came with success.
    problem: str = ""


def send_files(link: Link, files: Sequence[DicomFile], report: Callable[[Sent], None]) -> None:
    """Stores the files, and calls `report` once for each, in order.

    A bad file does not stop the rest, but a peer that cannot be reached does.
    """
    instances = [
        Outgoing(file.uid, file.sop_class, partial(open_dataset, file), syntax=file.syntax)
        for file in files
    ]
    for file, result in zip(files, store_all(link, instances), strict=True):
        problem = result.problem(link.label, "it")
        report(Sent(file, link.name, result.stored, result.status, problem))
