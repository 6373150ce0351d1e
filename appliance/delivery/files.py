"""Stores the user's own DICOM files, unchanged.

They bypass the spool: they are on the user's disk already, and stay there whatever happens.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from appliance.dicom.files import DicomFile
from appliance.dimse.link import Link
from appliance.dimse.status import DUPLICATE_INSTANCE, Status
from appliance.dimse.store import store
from appliance.dimse.upper.association import Association, associate
from appliance.dimse.upper.negotiation import MAX_CONTEXTS
from appliance.errors import NoAssociation, PeerError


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
    position = 0
    while position < len(files):
        batch = _batch(link, files, position)
        proposal: dict[str, list[tuple[str, ...]]] = {}
        for sop_class, syntax in dict.fromkeys((file.sop_class, file.syntax) for file in batch):
            proposal.setdefault(sop_class, []).append((syntax,))
        try:
            with associate(link, proposal) as association:
                for file in batch:
                    report(_send(association, file))
                    position += 1
        except PeerError as error:
            failed = files[position:] if isinstance(error, NoAssociation) else [files[position]]
            for file in failed:
                report(Sent(file, link.name, False, problem=str(error)))
            position += len(failed)


def _batch(link: Link, files: Sequence[DicomFile], start: int) -> list[DicomFile]:
    if link.profile.storage.association_per == "image":
        return [files[start]]
    return list(_within_context_limit(files[start:]))


def _within_context_limit(files: Sequence[DicomFile]) -> Iterator[DicomFile]:
    contexts = set()
    for file in files:
        contexts.add((file.sop_class, file.syntax))
        if len(contexts) > MAX_CONTEXTS:
            return
        yield file


def _send(association: Association, file: DicomFile) -> Sent:
    link = association.link
    try:
        context = association.context(file.sop_class, file.syntax)
    except PeerError as error:
        return Sent(file, link.name, False, problem=str(error))
    status = store(association, context, file)
    stored = status.is_done or status.code == DUPLICATE_INSTANCE
    verb = "took" if stored else "refused"
    problem = f"{link.label} {verb} it with {status}." if status.code else ""
    return Sent(file, link.name, stored, status, problem)
