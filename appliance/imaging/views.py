"""Radiographic views, and the exposure that a radiographer would choose for each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class View:
    name: str
    title: str
    body_part: str
    position: str
    orientation: tuple[str, ...]
    kvp: int
    milliamperes: int
    milliseconds: int
    source_to_detector_mm: int
    source_to_patient_mm: int

    @property
    def microampere_seconds(self) -> int:
        return self.milliamperes * self.milliseconds


CHEST = View("chest", "Chest PA", "CHEST", "PA", ("L", "F"), 120, 320, 10, 1800, 1680)

# For the user's own pictures, whose anatomy we do not know.
UNKNOWN = View("unknown", "Radiograph", "", "", (), 75, 400, 40, 1100, 1000)
