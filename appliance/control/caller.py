"""The sender of a request, as the handler of that request sees it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import BinaryIO

from appliance.exam.record import Recorder


@dataclass
class Caller:
    """Whoever made a request."""

    # For entries that belong to no exam yet.
    record: Recorder
    progress: Callable[[str], None]
    payload: BinaryIO | None = None
    gone: threading.Event = field(default_factory=threading.Event)
    # Asks to hear every exam's record from now on.
    follow: Callable[[], None] = lambda: None
    # Told of an exam that must not outlive this caller.
    abandon_when_gone: Callable[[int], None] = lambda exam: None
