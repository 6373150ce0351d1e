"""The network's status and settings, and the interface that every network back end implements."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

from hal.errors import HardwareError

REVERT_SECONDS = 60
SPEEDS = (10, 100, 1000)


@dataclass(frozen=True)
class NetworkStatus:
    """The port's state in the kernel now. `interface` is empty if there is no wired port."""

    interface: str = ""
    mac: str = ""
    link: bool = False
    # The link's speed in Mbit/s.
    speed: int | None = None
    duplex: Literal["full", "half"] | None = None
    # The IPv4 address with its prefix length, such as 192.0.2.10/24.
    address: str = ""
    gateway: str = ""
    dns: tuple[str, ...] = ()


@dataclass(frozen=True)
class NetworkSettings:
    """How the port is configured.

    With DHCP, `address` and `gateway` are empty. A `speed` of None means that it is negotiated.
    """

    method: Literal["dhcp", "static"] = "dhcp"
    address: str = ""
    gateway: str = ""
    dns: tuple[str, ...] = ()
    speed: int | None = None
    duplex: Literal["full", "half"] = "full"
    # Whether `speed` is to follow the emulated device. This is only stored here: the caller sets
    # `speed`.
    follows_device: bool = False
    # Whether auto-negotiation is off. The back end sets this when offering only `speed` did not
    # give a link at that speed.
    forced: bool = field(default=False, compare=False)


class Network(Protocol):
    """Reads and changes the wired port.

    Any thread may call the methods. All but `status` may raise HardwareError.
    """

    def status(self) -> NetworkStatus:
        """Return the port's link and addresses as they are now."""

    def settings(self) -> NetworkSettings:
        """Return the settings in force, even if they are only on trial."""

    def apply(self, settings: NetworkSettings, revert_after: int = REVERT_SECONDS) -> None:
        """Put the settings on trial for `revert_after` seconds.

        They revert unless confirmed in that time, even if this process dies.
        """

    def on_trial(self) -> float | None:
        """Return the seconds left to confirm a change, made by any process, or else None."""

    def confirm(self) -> None:
        """Keep the settings that are on trial."""

    def revert(self) -> None:
        """End the trial now, and go back to the last confirmed settings."""


def nothing_on_trial() -> HardwareError:
    """Return the error for confirming or reverting when no change is on trial."""
    return HardwareError(
        "No network change is on trial. If you made one, it was confirmed already or has "
        "reverted: look at the settings, and apply it again if need be."
    )
