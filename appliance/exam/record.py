"""The entries of an exam's record: the messages exchanged with peers, and what came of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum


class EntryKind(StrEnum):
    """What an entry reports: a message to or from a peer, a step of the exam, or a remark."""

    SENT = "sent"
    RECEIVED = "received"
    STEP = "step"
    NOTE = "note"
    WARNING = "warning"
    ERROR = "error"


# Returns the lines that show a message in full. They are for the live trace, and are not stored.
Detail = Callable[[], list[str]]


def now() -> datetime:
    """Returns the local time, with its time zone."""
    return datetime.now().astimezone()


@dataclass(frozen=True)
class Entry:
    """One line of a record."""

    kind: EntryKind
    text: str
    peer: str = ""
    # For SENT and RECEIVED: the PDU or DIMSE message, such as "C-STORE-RSP".
    message: str = ""
    status: int | None = None
    time: datetime = field(default_factory=now)
    detail: Detail | None = field(default=None, compare=False, repr=False)
    # Whether the entry tells of a peer's departure from the protocol, which Standin put up with.
    is_oddity: bool = False

    def to_json(self) -> dict[str, str | None]:
        return {
            "time": self.time.isoformat(timespec="milliseconds"),
            "kind": self.kind,
            "peer": self.peer or None,
            "message": self.message or None,
            "status": None if self.status is None else f"{self.status:04X}",
            "text": self.text,
        }


def oddity(peer: str, words: str) -> Entry:
    """Returns the entry for a departure from the protocol. `words` say what `peer` did."""
    text = f"{peer} {words}. Standin puts up with that, but a stricter device may not."
    return Entry(EntryKind.WARNING, text, peer, is_oddity=True)


# Adds an entry to a record.
Recorder = Callable[[Entry], None]
