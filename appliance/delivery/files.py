"""Stores the user's own DICOM files, unchanged.

The files bypass the spool, since they are already on the user's disk and stay there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from typing import BinaryIO

from appliance.delivery.storage import Outgoing, StoreOutcome, store_all
from appliance.dicom._survey import ALL_DEFLATED, flaw_in
from appliance.dicom.files import DicomFile
from appliance.dicom.transfer_syntaxes import open_dataset
from appliance.dimse.link import Link
from appliance.dimse.status import Status
from appliance.errors import CannotEncode, NoAssociation

# These refuse a caller or a SOP class, whatever the data set holds.
_NOT_ABOUT_THE_DATA = (0x0122, 0x0124)


@dataclass(frozen=True)
class Sent:
    """The outcome of sending one file to one peer."""

    file: DicomFile
    peer: str
    stored: bool
    status: Status | None = None
    # What went wrong, or the warning that came with success.
    problem: str = ""
    # A flaw in the file that may explain the failure. `problem` names it too.
    flaw: str = ""


def send_files(link: Link, files: Sequence[DicomFile], report: Callable[[Sent], None]) -> None:
    """Stores the files, and calls `report` once for each, in order.

    A bad file does not stop the rest, but a peer that cannot be reached does. A file is searched
    for flaws only after it has failed, so that good files cost no time.
    """
    instances = [
        Outgoing(file.uid, file.sop_class, partial(_open, file), syntax=file.syntax)
        for file in files
    ]
    for file, result in zip(files, store_all(link, instances), strict=True):
        problem = result.problem(link.label, "it")
        flaw = flaw_in(file.path) if _may_be_due_to_the_file(result) else None
        if flaw:
            if flaw.is_grave and result.status is None:
                # What follows the first sentence is advice about the peer.
                problem = problem.partition(". ")[0].removesuffix(".") + "."
            cause = "is the likely cause" if flaw.is_grave else "may be the cause"
            problem = f"The file is malformed: {flaw.words}. That {cause} of this: {problem}"
        words = flaw.words if flaw else ""
        report(Sent(file, link.name, result.stored, result.status, problem, words))


def _open(file: DicomFile, syntax: str) -> BinaryIO:
    try:
        stream = open_dataset(file, syntax)
        if syntax not in ALL_DEFLATED or (file.path.stat().st_size - file.offset) % 2 == 0:
            return stream
        # A file may lack the byte that makes a deflated stream even in a message (PS3.5 A.5).
        with stream:
            return BytesIO(stream.read() + b"\0")
    except OSError as error:
        raise CannotEncode(f"The file can no longer be read: {error.strerror}.") from error


def _may_be_due_to_the_file(result: StoreOutcome) -> bool:
    """Whether the peer was sent the data set, and then failed."""
    if result.status is not None:
        return not result.stored and result.status.code not in _NOT_ABOUT_THE_DATA
    error = result.error
    return error is not None and not error.lasting and not isinstance(error, NoAssociation)
