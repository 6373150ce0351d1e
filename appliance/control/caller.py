"""The sender of a request, as the handler of that request sees it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import BinaryIO

from appliance.exam.record import Recorder


@dataclass
class Caller:
    """Whoever made a request: its payload, and the ways to report back before the reply."""

    # Takes the entries that belong to no exam yet.
    record: Recorder
    progress: Callable[[str], None]
    # The raw bytes that came with the request.
    payload: BinaryIO | None = None
    # Is set when the caller has gone away.
    gone: threading.Event = field(default_factory=threading.Event)
    # Subscribes the caller to every exam's record from now on.
    follow: Callable[[], None] = lambda: None
    # Takes the number of an exam that must be abandoned if the caller goes away.
    abandon_when_gone: Callable[[int], None] = lambda exam: None
