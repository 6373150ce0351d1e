"""What we take of an MFER file. Each limit is checked before memory is spent on samples."""

MAX_BYTES = 32_000_000
MAX_ITEMS = 100_000
MAX_CHANNELS = 256
# A stretch is one channel's part of one frame.
MAX_STRETCHES = 20_000
# Of all leads together, gaps included. Each takes eight bytes.
MAX_SAMPLES = 16_000_000
MAX_GAP_SECONDS = 3600
MAX_POINTER_DAYS = 366
MIN_RATE, MAX_RATE = 1, 1_000_000
# A frame may hold less than its layout says, but a large one must hold a tenth.
SMALL_FRAME_BYTES = 1_000_000
MAX_SHORTFALL = 10


class InvalidMfer(Exception):
    """Its words follow the name of the file."""


class Unfinished(InvalidMfer):
    """More bytes might mend it."""


def check_count(number: int, limit: int, things: str) -> None:
    if number > limit:
        raise InvalidMfer(f"has too many {things}. The limit is {limit:,}.")
