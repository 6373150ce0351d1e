"""A finished ECG recording and its leads, whether from a file, a port or the built-in heart."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from hal.ecg.base import Samples, Signal

_SAMPLES_IN_PART = 1 << 16


class WholeLead(NamedTuple):
    """All the samples of a long lead, which are decoded only when they are asked for."""

    length: int
    # Returns the counts from the first index up to the second. Neither is beyond `length`.
    read: Callable[[int, int], Samples]


@dataclass(frozen=True, eq=False)
class Lead:
    """The samples of one lead, with their rate and scale."""

    # One of TWELVE_LEADS for a standard lead, and otherwise whatever the source calls the lead.
    name: str
    counts: Samples
    # The sampling rate, in samples a second.
    rate: float
    # None when the size of a count is not known.
    microvolts_per_count: float | None
    # Whether the lead was calculated from leads I and II.
    derived: bool = False
    # If this is set, `counts` holds only the start of the lead.
    whole: WholeLead | None = None

    @property
    def length(self) -> int:
        """The number of samples in the whole lead."""
        return self.whole.length if self.whole else len(self.counts)

    @property
    def seconds(self) -> float:
        return self.length / self.rate

    def part(self, start: int, stop: int) -> Samples:
        """Return the whole lead's counts from `start` up to `stop`, as far as it has them."""
        if self.whole is None or stop <= len(self.counts):
            return self.counts[start:stop]
        return self.whole.read(min(start, self.length), min(stop, self.length))

    def parts(self) -> Iterator[Samples]:
        """Yield all the counts, in parts that take little memory."""
        for start in range(0, self.length, _SAMPLES_IN_PART):
            yield self.part(start, start + _SAMPLES_IN_PART)


@dataclass(frozen=True, eq=False)
class Recording:
    """Leads that all start at the same instant, and what is known about how they were recorded."""

    leads: tuple[Lead, ...]
    # The start, by the recorder's clock and with no time zone.
    started: datetime | None = None
    # The patient's name, ID, birth date and sex, where known: by DICOM keyword, in DICOM's forms.
    patient: dict[str, str] = field(default_factory=dict)
    device: str = ""
    # Whether the scale was worked out from the circuit, and not stated by the device's maker.
    nominal: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def seconds(self) -> float:
        """The duration of the longest lead."""
        return max(lead.seconds for lead in self.leads)

    def lead(self, name: str) -> Lead | None:
        return next((lead for lead in self.leads if lead.name == name), None)

    def rhythm_lead(self) -> Lead:
        """Return lead II, or the first lead if there is no lead II."""
        return self.lead("II") or self.leads[0]


def recording_of(signal: Signal, counts: Samples, started: datetime | None = None) -> Recording:
    """Make a recording from counts that have a column for each lead of the signal."""
    leads = tuple(
        Lead(name, counts[:, column], signal.rate, signal.microvolts_per_count)
        for column, name in enumerate(signal.leads)
    )
    return Recording(leads, started, nominal=signal.nominal)
