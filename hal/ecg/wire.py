"""What the serial formats have in common."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol


@dataclass(frozen=True)
class Board:
    """What a front end's numbers mean, unless the settings say otherwise."""

    # None if it has no clock.
    rate: float | None
    microvolts_per_count: float
    zero: float = 0
    nominal: bool = True


class Reading(NamedTuple):
    """One instant, as it was sent."""

    board: Board
    # One for each channel; none while the leads are off.
    values: tuple[float, ...]
    lost_before: int = 0

    @property
    def leads_off(self) -> bool:
        return not self.values


def instants_in(readings: Sequence[Reading]) -> int:
    return sum(1 + reading.lost_before for reading in readings)


class Decoder(Protocol):
    def feed(self, data: bytes) -> list[Reading]:
        """Takes any bytes. Where they are cut makes no difference."""


@dataclass(frozen=True)
class Codec:
    decoder: Callable[[], Decoder]
    # From the sample's number and its counts, or None for a missing sample.
    encode: Callable[[int, Sequence[float] | None], bytes]
    # What `encode` imitates, and the counts that it can send.
    board: Board
    lowest: int
    highest: int
