"""The limits on an MFER file that Standin reads, and the errors for a file that it refuses.

Each limit is checked before memory is spent on samples.
"""

MAX_BYTES = 32_000_000
MAX_ITEMS = 100_000
MAX_CHANNELS = 256
# A stretch is one channel's part of one frame.
MAX_STRETCHES = 20_000
# The samples of all leads together, gaps included. Each sample takes eight bytes of memory.
MAX_SAMPLES = 16_000_000
MAX_GAP_SECONDS = 3600
MAX_POINTER_DAYS = 366
MIN_RATE, MAX_RATE = 1, 1_000_000
# A frame may hold fewer bytes than its layout says. But if the layout says more than
# SMALL_FRAME_BYTES, the frame must hold at least a tenth of them.
SMALL_FRAME_BYTES = 1_000_000
MAX_SHORTFALL = 10


class InvalidMfer(Exception):
    """The file cannot be read. The message is the rest of a sentence that starts with its name."""


class Unfinished(InvalidMfer):
    """The file ends too early, so more bytes might make it valid."""


def check_count(number: int, limit: int, things: str) -> None:
    """Raise InvalidMfer if `number` is over the limit. `things` names what was counted."""
    if number > limit:
        raise InvalidMfer(f"has too many {things}. The limit is {limit:,}.")
