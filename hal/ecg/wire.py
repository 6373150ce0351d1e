"""The types that the decoders and encoders of all the serial formats share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol


@dataclass(frozen=True)
class Board:
    """A front end's sampling rate, scale and zero level, unless the settings override them."""

    # Samples a second, or None if the front end has no sampling clock.
    rate: float | None
    microvolts_per_count: float
    zero: float = 0
    nominal: bool = True


class Reading(NamedTuple):
    """The samples of one instant, as the front end sent them."""

    board: Board
    # A value for each channel. Empty while the leads are off.
    values: tuple[float, ...]
    # How many instants were lost just before this reading.
    lost_before: int = 0

    @property
    def leads_off(self) -> bool:
        return not self.values


def instants_in(readings: Sequence[Reading]) -> int:
    """Return how many instants the readings span, including the lost instants."""
    return sum(1 + reading.lost_before for reading in readings)


class Decoder(Protocol):
    """Turns the byte stream of one format into readings."""

    def feed(self, data: bytes) -> list[Reading]:
        """Return the readings that `data` completes.

        Any bytes are accepted, and it makes no difference where the stream is cut between calls.
        """


@dataclass(frozen=True)
class Codec:
    """One serial format: how to decode it and how to encode it."""

    decoder: Callable[[], Decoder]
    # Encodes one instant, given its number and its counts. The counts are None if they are missing.
    encode: Callable[[int, Sequence[float] | None], bytes]
    # The board that `encode` imitates, and the range of counts that it can send.
    board: Board
    lowest: int
    highest: int
