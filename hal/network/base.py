"""What every network back end has in common."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

from hal.errors import HardwareError

REVERT_SECONDS = 60
SPEEDS = (10, 100, 1000)


@dataclass(frozen=True)
class NetworkStatus:
    """What the kernel has now. `interface` is empty on a machine with no wired port."""

    interface: str = ""
    mac: str = ""
    link: bool = False
    # In Mbit/s.
    speed: int | None = None
    duplex: Literal["full", "half"] | None = None
    # With its prefix length, as 192.0.2.10/24.
    address: str = ""
    gateway: str = ""
    dns: tuple[str, ...] = ()


@dataclass(frozen=True)
class NetworkSettings:
    """With DHCP, `address` and `gateway` are empty. A speed of None is negotiated."""

    method: Literal["dhcp", "static"] = "dhcp"
    address: str = ""
    gateway: str = ""
    dns: tuple[str, ...] = ()
    speed: int | None = None
    duplex: Literal["full", "half"] = "full"
    # Kept with the rest, for whoever sets `speed` from the chosen device.
    follows_device: bool = False
    # The back end's finding: offering that speed did not give it, so nothing is negotiated.
    forced: bool = field(default=False, compare=False)


class Network(Protocol):
    """All but `status` raise HardwareError. Any thread may call them."""

    def status(self) -> NetworkStatus: ...

    def settings(self) -> NetworkSettings:
        """Those in force, also while they are on trial."""

    def apply(self, settings: NetworkSettings, revert_after: int = REVERT_SECONDS) -> None:
        """Puts them on trial. They revert unless confirmed, whatever becomes of this process."""

    def on_trial(self) -> float | None:
        """The seconds left to confirm in, also for a change that another process made."""

    def confirm(self) -> None: ...

    def revert(self) -> None: ...


def nothing_on_trial() -> HardwareError:
    return HardwareError(
        "No network change is on trial. If you made one, it was confirmed already or has "
        "reverted: look at the settings, and apply it again if need be."
    )
