"""What every media back end has in common."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from hal.errors import HardwareError

Kind = Literal["USB", "SD"]


@dataclass(frozen=True)
class Medium:
    """One file system on a stick or card. `filesystem` is empty if it has none to mount."""

    device: str
    label: str
    kind: Kind
    # In bytes.
    size: int
    filesystem: str
    mounted_at: Path | None
    read_only: bool
    uuid: str

    @property
    def name(self) -> str:
        """For messages."""
        return f"{self.kind} medium {self.label or self.device}"


class Media(Protocol):
    """All raise HardwareError. Any thread may call them."""

    def find(self) -> list[Medium]:
        """Never the disk that the box runs from, nor an internal one."""

    def mount(self, medium: Medium) -> Path:
        """Also when it is mounted already."""

    def eject(self, medium: Medium) -> None:
        """Syncs and unmounts, so that it is safe to pull. It is found until it is pulled."""


def pulled_out(medium: Medium) -> HardwareError:
    return HardwareError(f"The {medium.name} is no longer there. Put it back in.")
