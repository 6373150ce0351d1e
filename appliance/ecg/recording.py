"""A finished recording, wherever it came from."""

from dataclasses import dataclass, field
from datetime import datetime

from hal.ecg.base import Samples, Signal


@dataclass(frozen=True, eq=False)
class Lead:
    # As in TWELVE_LEADS for those, and else whatever its source calls it.
    name: str
    counts: Samples
    # Samples a second.
    rate: float
    # None when the size of a count is not known.
    microvolts_per_count: float | None
    # Worked out from leads I and II.
    derived: bool = False

    @property
    def seconds(self) -> float:
        return len(self.counts) / self.rate


@dataclass(frozen=True, eq=False)
class Recording:
    """All its leads start at the same instant."""

    leads: tuple[Lead, ...]
    # By the recorder's clock, with no time zone.
    started: datetime | None = None
    # By DICOM keyword and in DICOM's forms: name, ID, birth date and sex, where they are known.
    patient: dict[str, str] = field(default_factory=dict)
    device: str = ""
    # The scale is worked out from a circuit, and not stated by its maker.
    nominal: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def seconds(self) -> float:
        return max(lead.seconds for lead in self.leads)

    def lead(self, name: str) -> Lead | None:
        return next((lead for lead in self.leads if lead.name == name), None)

    def rhythm_lead(self) -> Lead:
        return self.lead("II") or self.leads[0]


def recording_of(signal: Signal, counts: Samples, started: datetime | None = None) -> Recording:
    leads = tuple(
        Lead(name, counts[:, column], signal.rate, signal.microvolts_per_count)
        for column, name in enumerate(signal.leads)
    )
    return Recording(leads, started, nominal=signal.nominal)
