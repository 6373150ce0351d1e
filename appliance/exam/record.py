"""The record of an exam: what was said to whom, and what came of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum


class EntryKind(StrEnum):
    SENT = "sent"
    RECEIVED = "received"
    STEP = "step"
    NOTE = "note"
    WARNING = "warning"
    ERROR = "error"


# The lines that show a message in full. They are for the live trace, and are not stored.
Detail = Callable[[], list[str]]


def now() -> datetime:
    return datetime.now().astimezone()


@dataclass(frozen=True)
class Entry:
    kind: EntryKind
    text: str
    peer: str = ""
    # For SENT and RECEIVED: the PDU or DIMSE message, such as "C-STORE-RSP".
    message: str = ""
    status: int | None = None
    time: datetime = field(default_factory=now)
    detail: Detail | None = field(default=None, compare=False, repr=False)

    def to_json(self) -> dict[str, str | None]:
        return {
            "time": self.time.isoformat(timespec="milliseconds"),
            "kind": self.kind,
            "peer": self.peer or None,
            "message": self.message or None,
            "status": None if self.status is None else f"{self.status:04X}",
            "text": self.text,
        }


Recorder = Callable[[Entry], None]
