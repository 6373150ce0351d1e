"""The interface that every back end for removable media implements."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from hal.errors import HardwareError

Kind = Literal["USB", "SD"]


@dataclass(frozen=True)
class Medium:
    """One file system on a USB stick or SD card. `filesystem` is empty if none can be mounted."""

    device: str
    label: str
    kind: Kind
    # The size in bytes.
    size: int
    filesystem: str
    mounted_at: Path | None
    read_only: bool
    uuid: str

    @property
    def name(self) -> str:
        """The medium's name in messages, such as "USB medium PATIENTS"."""
        return f"{self.kind} medium {self.label or self.device}"


class Media(Protocol):
    """Finds, mounts and ejects media. Every method is thread-safe and may raise HardwareError."""

    def find(self) -> list[Medium]:
        """List the plugged-in media, but never the box's system disk or an internal disk."""

    def mount(self, medium: Medium) -> Path:
        """Mount the medium, unless it is mounted already, and return its mount point."""

    def eject(self, medium: Medium) -> None:
        """Sync and unmount the medium, so that it is safe to pull out.

        `find` still lists the medium until it is pulled out.
        """


def pulled_out(medium: Medium) -> HardwareError:
    """Return the error for a medium that is no longer plugged in."""
    return HardwareError(f"The {medium.name} is no longer there. Put it back in.")
