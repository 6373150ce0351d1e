"""What the trace shows under an entry. Bytes are kept, and put into words only when asked for."""

from collections.abc import Iterable
from typing import BinaryIO

from pynetdicom.pdu_primitives import A_ASSOCIATE
from pynetdicom.presentation import PresentationContext

from appliance.dicom.dump import dump
from appliance.dicom.terms import IMPLICIT, uid_name
from appliance.exam.record import Detail

# Enough for an image's attributes. Its pixels are not kept.
_KEPT_BYTES = 32 << 10
_CONTEXT_RESULTS = {
    0: "accepted",
    1: "refused by the user",
    2: "refused",
    3: "SOP class refused",
    4: "transfer syntaxes refused",
}


def message_detail(command: bytes, data: bytes, syntax: str) -> Detail:
    kept = data[:_KEPT_BYTES]

    def lines() -> list[str]:
        found = ["Command", *dump(command, IMPLICIT)] if command else []
        if kept:
            found += [f"Data set in {uid_name(syntax)}", *dump(kept, syntax)]
        return found

    return lines


def head_of(data: BinaryIO | None) -> bytes:
    """Leaves the stream where it was."""
    if data is None:
        return b""
    start = data.tell()
    head = data.read(_KEPT_BYTES)
    data.seek(start)
    return head


def joined(title: str, details: list[Detail]) -> Detail:
    return lambda: [
        line
        for number, detail in enumerate(details, start=1)
        for line in (f"{title} {number}", *detail())
    ]


def association_lines(
    primitive: A_ASSOCIATE | None, settled: Iterable[PresentationContext] = ()
) -> list[str]:
    """Of a request, or of an acceptance with the contexts as they were settled."""
    if primitive is None:
        return []
    lines = [
        f"Calling AE title: {primitive.calling_ae_title}",
        f"Called AE title: {primitive.called_ae_title}",
        f"Largest PDU: {primitive.maximum_length_received or 'unlimited'}",
        f"Implementation Class UID: {primitive.implementation_class_uid}",
    ]
    for item in primitive.user_information:
        if name := getattr(item, "implementation_version_name", None):
            lines.append(f"Implementation Version Name: {name}")
    contexts = settled or primitive.presentation_context_definition_list
    for context in sorted(contexts, key=lambda context: context.context_id or 0):
        result = f": {_CONTEXT_RESULTS.get(context.result or 0, 'refused')}" if settled else ""
        lines.append(
            f"Context {context.context_id}, {uid_name(str(context.abstract_syntax))}{result}"
        )
        if not context.result:
            lines += [f"  {uid_name(syntax)}" for syntax in context.transfer_syntax]
    return lines
