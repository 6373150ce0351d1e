"""Stores the user's own DICOM files, unchanged.

They bypass the spool: they are on the user's disk already, and stay there whatever happens.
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
    file: DicomFile
    peer: str
    stored: bool
    status: Status | None = None
    # What went wrong, or the warning that came with success.
    problem: str = ""


def send_files(link: Link, files: Sequence[DicomFile], report: Callable[[Sent], None]) -> None:
    """Reports each file once, in order. One bad file does not stop the rest; a dead peer does."""
    instances = [
        Outgoing(file.uid, file.sop_class, partial(open_dataset, file), syntax=file.syntax)
        for file in files
    ]
    for file, result in zip(files, store_all(link, instances), strict=True):
        report(
            Sent(file, link.name, result.stored, result.status, result.problem(link.label, "it"))
        )
